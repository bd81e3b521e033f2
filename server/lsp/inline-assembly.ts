// Hovers and SPR completion in C and C++. They work on the text alone: a C file is never assembled.

import type { CompletionItem } from "vscode-languageserver-types";
import type { Register } from "../../emulator/spec/register";
import { BY_ADDRESS, BY_READ_SPR, BY_WRITE_SPR } from "../../emulator/spec/registers";
import { allForms, type Form } from "../assembler/forms";
import { findSpr } from "../assembler/register-names";
import { parseLine } from "../assembler/syntax";
import type { Span } from "../assembler/tokens";
import { describeInstruction, describeRegister } from "./descriptions";
import { listSprs } from "./spr-completion";

/** A comment, a raw string, a string, a character, a word, or any other character that is not blank. */
const C_TOKENS =
  /\/\/.*|\/\*[^]*?(?:\*\/|$)|R"(\w*)\([^]*?\)\1"|"(?:[^"\\\n]|\\\r?[^])*"?|'(?:[^'\\\n]|\\.)*'|\w+|[^\s\\]/g;
const DIRECTIVE = /[ \t]*#(?:\\\r?\n|.)*/y;
const ASM_KEYWORD = /^(asm|__asm|__asm__)$/;
const QUALIFIER = /^(__)?(volatile|inline|goto)(__)?$/;
/** Mnemonics that other common processors lack. Without one, `add` or `b` may well be x86's or Arm's. */
const POWERPC_MNEMONIC =
  /\b(m[tf](spr|msr|lr|ctr|cr|crf|tb[lu]?|dec|xer|srr[01]|sprg\d?|fsf?)|lis|addis|oris|l[wbh]zu?x?|stwu|[ls]t?mw|rlw\w+|cmpl?wi?|lwarx|bctrl?|bdnz|rfi|isync|eieio|nofralloc)\b|\bblr\s*(;|$)/im;

/** Replaces a string literal's quotes and escapes with text of the same length that means the same to an assembler. */
function unquote(literal: string): string {
  if (literal.startsWith("R")) return literal.replace(/^R"\w*\(|\)\w*"$/g, ({ length }) => " ".repeat(length));
  return literal.replace(/\\.|\\|"/g, (match) => (match === "\\n" ? "; " : " ".repeat(match.length)));
}

/**
 * Blanks out everything but the inline assembly, so that offsets stay the same. That is the template of GCC's
 * `asm("...")`, and the body of CodeWarrior's `asm { ... }` and `asm void f(void) { ... }`.
 */
function extractAssembly(text: string): string {
  let state: "c" | "keyword" | "template" | "signature" | "block" = "c";
  let depth = 0;
  // What starts in a directive, as in `#define asm __asm__`, ends with that directive.
  let limit = Infinity;
  let result = "";
  const blankUpTo = (offset: number): void => {
    result += text.slice(result.length, offset).replace(/[^\n]/g, " ");
  };
  const keep = (offset: number, assembly: string): void => {
    blankUpTo(offset);
    result += assembly;
  };
  for (const { 0: token, index } of text.matchAll(C_TOKENS)) {
    if (/^\/[/*]/.test(token)) continue;
    if (index >= limit) state = "c";
    if (state === "block") {
      if (token === "}") state = "c";
      else keep(index, token);
    } else if (state === "template") {
      if (/^R?"/.test(token)) keep(index, unquote(token));
      else if (token === "(") depth++;
      else if (token === ":" || token === ";" || (token === ")" && --depth === 0)) state = "c";
    } else if (ASM_KEYWORD.test(token)) {
      state = "keyword";
      const lineStart = lineStartAt(text, index);
      DIRECTIVE.lastIndex = lineStart;
      limit = lineStart + (DIRECTIVE.exec(text)?.[0].length ?? Infinity);
    } else if (state === "keyword" && token === "(") [state, depth] = ["template", 1];
    else if (state !== "c" && token === "{") state = "block";
    else if (state === "keyword" && !QUALIFIER.test(token)) state = /^\w/.test(token) ? "signature" : "c";
    else if (state === "signature" && /^[;#=]$/.test(token)) state = "c";
  }
  blankUpTo(text.length);
  return result;
}

const lineStartAt = (text: string, offset: number): number => text.slice(0, offset).lastIndexOf("\n") + 1;

/** The value of a C integer literal in hexadecimal or decimal, or else NaN. */
const parseLiteral = (word: string): number => Number(/^(0x[\da-f]+|[1-9]\d*)[ul]*$/i.exec(word)?.[1]);

const sprByNumber = (number: number): Register | undefined => BY_READ_SPR.get(number) ?? BY_WRITE_SPR.get(number);

/** The SPR that a mnemonic such as `mflr` names. */
function findImpliedSpr({ instruction, operands, expand }: Form): Register | undefined {
  const index = instruction.operands.findIndex(({ kind }) => kind === "spr");
  return index >= 0 && operands.length === 1 ? sprByNumber(expand(0)[index]) : undefined;
}

/** `start` and `end` are offsets in the whole text. */
interface InlineHover extends Span {
  readonly markdown: string;
}

function describeAssembly(text: string, offset: number): InlineHover | undefined {
  const assembly = text.includes("asm") ? extractAssembly(text) : "";
  if (!POWERPC_MNEMONIC.test(assembly)) return undefined;
  const lineStart = lineStartAt(assembly, offset);
  const isAtCursor = ({ start, end }: Span): boolean => lineStart + start <= offset && offset <= lineStart + end;
  const hoverOn = ({ start, end }: Span, markdown: string): InlineHover => ({
    start: lineStart + start,
    end: lineStart + end,
    markdown,
  });
  const statement = parseLine(assembly.slice(lineStart).split("\n", 1)[0], "gnu").statements.find(isAtCursor);
  const forms = allForms().get(statement?.name ?? "");
  if (!statement?.operation || !forms) return undefined;
  const form = forms.find(({ operandCount }) => operandCount === statement.operands.length) ?? forms[0];
  if (isAtCursor(statement.operation)) {
    const implied = findImpliedSpr(form);
    const parts = [describeInstruction(form), ...(implied ? [describeRegister(implied)] : [])];
    return hoverOn(statement.operation, parts.join("\n\n---\n\n"));
  }
  // Only a lone name or number is an SPR. The 1 of GCC's `%1` is not XER.
  const tokens = statement.operands.find((_, i) => form.operands.at(i)?.kind === "spr");
  if (tokens?.length !== 1 || !isAtCursor(tokens[0])) return undefined;
  const spr = findSpr(tokens[0].text) ?? sprByNumber(parseLiteral(tokens[0].text));
  return spr && hoverOn(tokens[0], describeRegister(spr));
}

function describeAddress(text: string, offset: number): InlineHover | undefined {
  const before = /\w*$/.exec(text.slice(Math.max(0, offset - 40), offset))?.[0] ?? "";
  const start = offset - before.length;
  const word = /^\w*/.exec(text.slice(start, offset + 40))?.[0] ?? "";
  const register = BY_ADDRESS.get(parseLiteral(word));
  return register && { start, end: start + word.length, markdown: describeRegister(register) };
}

/** Describes the register whose address is at `offset`, or the instruction or SPR there in inline assembly. */
export function hoverInC(text: string, offset: number): InlineHover | undefined {
  return describeAddress(text, offset) ?? describeAssembly(text, offset);
}

/**
 * Lists the SPRs, if `offset` is at the SPR operand of an inline instruction. The compiler's assembler may not know an
 * SPR's name, so each item inserts the number, with the name in a comment.
 */
export function completeInC(text: string, offset: number): CompletionItem[] {
  const lineStart = lineStartAt(text, offset);
  // This runs as the user types any C, so most lines must not cost a scan of the file.
  if (!/m[tf](spr|tb)/i.test(text.slice(lineStart, offset))) return [];
  const before = extractAssembly(text).slice(lineStart, offset);
  const match = /\b(?:(mtspr)\s|(mfspr|mftb)\s[^,;]+,)\s*\w*$/i.exec(before);
  // The end of a string is blanked out too, so the cursor may have left the assembly.
  if (!match || /["/:]/.test(text.slice(lineStart + match.index, offset))) return [];
  return listSprs((match.at(1) ?? match[2]).toLowerCase()).map(({ item, number }) => ({
    ...item,
    insertText: `${number} /* ${item.label} */`,
  }));
}
