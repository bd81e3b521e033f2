// `npm run grammar`: generates the TextMate grammars, which colour assembly, from the tables of the chip and the
// assembler. A test fails if a checked-in file is out of date.
import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { FOREIGN_MNEMONICS } from "../emulator/spec/foreign-instructions";
import { REGISTERS } from "../emulator/spec/registers";
import { PREPROCESSOR_DIRECTIVES } from "../server/assembler/cpp/line-reader";
import { DIRECTIVES } from "../server/assembler/directives";
import { RELOCATION_MODIFIERS } from "../server/assembler/expression";
import { allForms } from "../server/assembler/forms";
import { REGISTER_NAMES } from "../server/assembler/register-names";

const syntaxFile = (name: string): string => resolve(__dirname, "..", "syntaxes", `${name}.tmLanguage.json`);
export const GRAMMAR_FILE = syntaxFile("ppc-asm");

const IDENTIFIER = "[A-Za-z_.$][\\w.$]*";
/** Where a statement can start: at the start of a line, or after a label or a semicolon. */
const STATEMENT_START = "(?:^|(?<=[:;]))\\s*";
/** Three words in a row with only spaces between them, which is English and not a statement. */
const PROSE = "[\\w']+\\s+[\\w']+\\s+[\\w']";

/** A pattern that matches any of the words, in any case, but not as part of a longer identifier. */
const oneOf = (words: Iterable<string>): string =>
  `(?<![\\w.$])(?i:${[...words].map((word) => word.replaceAll(".", "\\.")).join("|")})(?![\\w.$])`;
const scope = (name: string): { name: string } => ({ name: `${name}.ppc-asm` });
const rule = (name: string, match: string): object => ({ ...scope(name), match });
/** A rule that applies only to the first word of a statement. */
const mnemonicRule = (name: string, match: string): object => ({
  match: `${STATEMENT_START}(${match})`,
  captures: { 1: scope(name) },
});

export function generateGrammar(): string {
  // The branch hints `+` and `-` are matched as a suffix below.
  const mnemonics = [...allForms().keys()].filter((name) => !/[+-]$/.test(name));
  const branches = mnemonics.filter((name) => name.startsWith("b"));
  const patterns = [
    { ...scope("comment.block"), begin: "/\\*", end: "\\*/" },
    {
      match: "^\\s*(#define)\\s+(\\w+)",
      captures: { 1: scope("keyword.control.preprocessor"), 2: scope("entity.name.function.preprocessor") },
    },
    rule("keyword.control.preprocessor", `^\\s*#(?:${PREPROCESSOR_DIRECTIVES.join("|")})\\b`),
    rule("comment.line", "(?:#|//|^\\*|^\\s*;).*$"),
    // A semicolon starts a comment in some dialects and separates statements in others, and a grammar cannot know the
    // dialect. So what follows is a comment, unless it looks like a label, a directive or an instruction.
    rule("comment.line", `;(?=\\s*${PROSE}|(?!\\s*(?:$|[\\w.$]+:|\\.\\w|${oneOf(mnemonics)}))).*$`),
    {
      ...scope("string.quoted.double"),
      begin: '"',
      end: '"|$',
      patterns: [rule("constant.character.escape", "\\\\.")],
    },
    rule("constant.character", "'(?:\\\\.|.)'?"),
    { match: `${STATEMENT_START}(${IDENTIFIER}|\\d+\\$?):`, captures: { 1: scope("entity.name.function") } },
    mnemonicRule("keyword.control.branch", `${oneOf(branches)}(?:[+-](?=\\s|$))?`),
    mnemonicRule("support.function.instruction", oneOf(mnemonics)),
    mnemonicRule("invalid.illegal.foreign", oneOf(FOREIGN_MNEMONICS)),
    rule("storage.type.directive", oneOf([...DIRECTIVES.keys(), "equ"])),
    rule("keyword.operator.modifier", `@(?i:${RELOCATION_MODIFIERS.join("|")})\\b`),
    rule("variable.parameter", "\\\\(?:\\w+|@|\\(\\))"),
    rule("variable.language.register", `%?${oneOf(REGISTER_NAMES.keys())}`),
    rule("support.constant.register", `%?${oneOf(REGISTERS.map(({ name }) => name))}`),
    rule("entity.name.function.local", "\\b\\d+[bf]\\b"),
    rule(
      "constant.numeric",
      "(?<![\\w.$])(?i:0x[\\da-f]+|0b[01]+|\\$[\\da-f]+|\\d+(?:\\.\\d+)?(?:e[+-]?\\d+)?)[uUlL]*\\b",
    ),
  ];
  return `${JSON.stringify({ name: "PowerPC Assembly", scopeName: "source.ppc-asm", patterns }, undefined, 2)}\n`;
}

/**
 * Colours the words inside inline assembly, which VS Code's C and C++ grammars scope as `meta.embedded.assembly`. No rule
 * spans more than a word, so none can run past a closing quote. The selector has no `L:`, so that an installed grammar
 * for x86 or Arm comes first.
 */
function inlineWordsGrammar(): object {
  const mnemonics = [...allForms().keys()].filter((name) => !/[+-]$/.test(name));
  const afterEscape = String.raw`(?<=\\[nt])`;
  const start = String.raw`(?:^|(?<=[":;{(])|${afterEscape})\s*`;
  const mnemonic = `(?i:${mnemonics.join("|").replaceAll(".", "\\.")})[+-]?`;
  const sprs = REGISTERS.filter(({ readSpr, writeSpr }) => readSpr ?? writeSpr).map(({ name }) => name);
  return {
    scopeName: "inline-words.ppc-asm",
    injectionSelector: "meta.embedded.assembly -comment",
    patterns: [
      { match: String.raw`${start}(@?[\w.$]+):`, captures: { 1: scope("entity.name.function") } },
      // "b" alone is an operand's constraint.
      {
        match: String.raw`${start}(?!b")(${mnemonic}|(?:no)?fralloc|frfree)(?=[\s";}\\]|$)`,
        captures: { 1: scope("support.function.instruction") },
      },
      rule("variable.parameter", String.raw`(?<!%)%[a-zA-Z]?(?:\d+|\[\w+\])(?<!%[rf]\d|%[rf]\d\d)`),
      rule("variable.language.register", `%{0,2}${oneOf(REGISTER_NAMES.keys())}`),
      rule("support.constant.register", oneOf(sprs)),
      rule("constant.numeric", String.raw`(?<![\w.$])(?i:0x[\da-f]+|\d+)\b`),
    ],
  };
}

/** Marks the inline assembly that VS Code's grammars miss: CodeWarrior's, and GCC's with the rarer keywords. */
function inlineRegionsGrammar(): object {
  const keyword = "(?:__asm__|__asm|asm)";
  const qualifier = "(?:(?:__)?(?:volatile|inline|goto)(?:__)?)";
  const [comments, parentheses, body] = ["#comments", "#parentheses", "#body"].map((include) => ({ include }));
  const region = { ...scope("meta.asm"), beginCaptures: { 0: scope("storage.type.asm") } };
  const template = {
    ...scope("string.quoted.double"),
    contentName: "meta.embedded.assembly",
    begin: '"',
    end: String.raw`"|(?<!\\)\n`,
    patterns: [rule("constant.character.escape", String.raw`\\.`)],
  };
  const lineComment = rule("comment.line", "//.*");
  return {
    scopeName: "inline-regions.ppc-asm",
    injectionSelector: ["c", "cpp"].map((language) => `L:source.${language} -comment -string -meta.asm`).join(", "),
    patterns: [
      {
        ...region,
        begin: String.raw`\s*\b(?!(?:__asm__|asm)\s*(?:volatile\s*)?\()${keyword}\b(?:\s+${qualifier})*\s*(?=\()`,
        end: String.raw`(?<=\))`,
        patterns: [{ begin: String.raw`\(`, end: String.raw`\)`, patterns: [comments, template, parentheses] }],
      },
      {
        ...region,
        begin: String.raw`\s*\b${keyword}(?:\s+${qualifier})?(?=\s*\{)|^\s*asm(?=\s*$)`,
        end: String.raw`(?<=\})|(?=[^\s{/])`,
        patterns: [comments, body],
      },
      {
        ...region,
        begin: String.raw`\s*\b(?:(?:static|extern|inline)\s+)*(?:__asm|asm)(?=\s+(?!${qualifier}\b)\w+[\s*][\w\s*]*\()`,
        end: String.raw`(?<=\})|(?=;)`,
        patterns: [
          comments,
          body,
          parentheses,
          rule("entity.name.function", String.raw`\w+(?=\s*\()`),
          rule("storage.type", String.raw`\w+`),
        ],
      },
    ],
    repository: {
      comments: {
        patterns: [{ ...scope("comment.block"), begin: String.raw`/\*`, end: String.raw`\*/` }, lineComment],
      },
      parentheses: { begin: String.raw`\(`, end: String.raw`\)`, patterns: [parentheses, { include: "$base" }] },
      body: {
        contentName: "meta.embedded.assembly",
        begin: String.raw`\{`,
        end: String.raw`\}`,
        patterns: [comments, body, rule("keyword.control.preprocessor", String.raw`^\s*#\s*\w+`)],
      },
    },
  };
}

/** The grammars that are injected into C and C++: each file's path and text. */
export function generateInlineGrammars(): [string, string][] {
  return Object.entries({ "inline-words": inlineWordsGrammar(), "inline-regions": inlineRegionsGrammar() }).map(
    ([name, grammar]) => [syntaxFile(name), `${JSON.stringify(grammar, undefined, 2)}\n`],
  );
}

if (require.main === module)
  for (const [file, text] of [[GRAMMAR_FILE, generateGrammar()], ...generateInlineGrammars()])
    writeFileSync(file, text);
