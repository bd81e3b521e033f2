// `npm run grammar`: generates the TextMate grammar, which colours assembly, from the tables of the chip and the
// assembler. A test fails if the checked-in file is out of date.
import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { FOREIGN_MNEMONICS } from "../emulator/spec/foreign-instructions";
import { REGISTERS } from "../emulator/spec/registers";
import { PREPROCESSOR_DIRECTIVES } from "../server/assembler/cpp/directive-lines";
import { DIRECTIVES } from "../server/assembler/directives";
import { RELOCATION_MODIFIERS } from "../server/assembler/expression";
import { allForms } from "../server/assembler/forms";
import { REGISTER_NAMES } from "../server/assembler/register-names";

export const GRAMMAR_FILE = resolve(__dirname, "..", "syntaxes", "ppc-asm.tmLanguage.json");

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

if (require.main === module) writeFileSync(GRAMMAR_FILE, generateGrammar());
