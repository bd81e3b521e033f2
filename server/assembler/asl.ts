// The directives and operators of Alfred Arnold's Macroassembler AS. What would mean something else here is refused.

import { extname } from "node:path";
import { findDirective } from "./directives";
import { type DirectiveHelp, parseString } from "./directives/directive";
import { emitBytes, emitFill, emitNumber } from "./emit";
import { evaluate, evaluateConstant, evaluateOptional } from "./evaluate";
import { fail } from "./problems";
import { parseAbsoluteAddress } from "./section";
import { type Statement, textOf } from "./syntax";
import { decodeLiteral, nestingChange, type Token } from "./tokens";
import type { AssemblyUnit } from "./unit";

interface AslDirective extends DirectiveHelp {
  /** True if the operands are not expressions. */
  readonly takesText?: boolean;
  readonly run: (unit: AssemblyUnit, statement: Statement) => void;
}

/** The units in which `bigendian on` is in force. It is off at first, and data is then little-endian. */
const bigEndianUnits = new WeakSet<AssemblyUnit>();

function include(unit: AssemblyUnit, statement: Statement): void {
  const name = textOf(statement, statement.tokens).replaceAll('"', "") || fail("include needs the name of a file");
  // AS's own header defines the simplified mnemonics and the registers' names, which are built in here.
  if (/(^|[\\/])stddef60(\.inc)?$/i.test(name)) return;
  unit.expander.push(unit.preprocessor.include(extname(name) ? name : `${name}.inc`, false));
}

function setByteOrder(unit: AssemblyUnit, statement: Statement): void {
  const value = textOf(statement, statement.tokens).toLowerCase();
  if (value === "on") bigEndianUnits.add(unit);
  else if (value === "off") bigEndianUnits.delete(unit);
  else fail("expected on or off");
}

const dataDirective = (size: number): AslDirective => ({
  usage: "value, ...",
  summary: size === 1 ? "Bytes or strings" : `${8 * size}-bit values. Needs bigendian on`,
  run(unit, { name, operands }) {
    if (size > 1 && !bigEndianUnits.has(unit))
      fail(`${name} is little-endian in Macroassembler AS, which is not supported; write "bigendian on" before it`);
    for (const tokens of operands)
      if (size === 1 && tokens.length === 1 && tokens[0].kind === "string") emitBytes(unit, decodeLiteral(tokens[0]));
      else emitNumber(unit, evaluate(unit, tokens), size);
  },
});

const ignored = (usage: string, summary: string): AslDirective => ({
  usage,
  summary: `${summary}. The built-in assembler ignores it`,
  takesText: true,
  run: () => undefined,
});

export const ASL_DIRECTIVES: ReadonlyMap<string, AslDirective> = new Map(
  Object.entries<AslDirective>({
    cpu: ignored("name", "Names the processor"),
    page: ignored("lines", "Sets the length of the listing's pages"),
    newpage: ignored("", "Starts a new page of the listing"),
    listing: ignored("on|off", "Turns the listing on or off"),
    macexp: ignored("on|off", "Lists the expansions of macros"),
    message: ignored('"text"', "Prints a message"),
    supmode: ignored("on|off", "Allows supervisor instructions"),
    include: {
      usage: "file",
      summary: "Assembles a file here. The default extension is .inc",
      takesText: true,
      run: include,
    },
    bigendian: { usage: "on|off", summary: "Sets the byte order of dw, dd and dq", takesText: true, run: setByteOrder },
    fatal: {
      usage: '"text"',
      summary: "Fails the build with a message",
      takesText: true,
      run: (_unit, { tokens }) => fail(parseString(tokens.at(0))),
    },
    db: dataDirective(1),
    dw: dataDirective(2),
    dd: dataDirective(4),
    dq: dataDirective(8),
    align: { usage: "bytes[, fill]", summary: "Pads until the address is a multiple of a number of bytes", run: align },
  }),
);

/** AS aligns the address, which after an `org` is not the same as the offset in the section. */
function align(unit: AssemblyUnit, statement: Statement): void {
  const section = unit.sections.current;
  const bytes = Number(evaluateConstant(unit, statement.operands.at(0)));
  const start = parseAbsoluteAddress(section.name);
  if (start === undefined) return findDirective({ name: ".balign", flavour: "gnu" })?.run(unit, statement);
  if (bytes < 1) fail("the alignment must be at least 1");
  const padding = (bytes - ((start + section.size) % bytes)) % bytes;
  emitFill(unit, padding, Uint8Array.of(Number(evaluateOptional(unit, statement.operands.at(1)) ?? 0n)));
}

/** Rewrites AS's spellings: `fr1` for `f1`, `=` for `==` in a condition, and `elseif` with no condition for `else`. */
export function translateAslStatement(statement: Statement): Statement {
  const { name } = statement;
  if (name === "elseif" && statement.tokens.length === 0) return { ...statement, name: "else" };
  const isCondition = name === "if" || name === "elseif";
  if (!isCondition && !/\bfr\d/i.test(statement.code)) return statement;
  const translate = (token: Token): Token => ({
    ...token,
    text: isCondition && token.text === "=" ? "==" : token.text.replace(/^fr(?=\d+$)/i, "f"),
  });
  const operands = statement.operands.map((tokens) => tokens.map(translate));
  return { ...statement, tokens: statement.tokens.map(translate), operands };
}

const OPERATOR_GROUPS = new Map(
  Object.entries({
    bitwise: "<< >> & |",
    arithmetic: "+ - * /",
    comparison: "== <> != < > <= >=",
    logical: "&& ||",
  }).flatMap(([group, operators]) => operators.split(" ").map((operator) => [operator, group] as const)),
);
/** In each pair, AS applies the first group's operators before the second's, and C does not. */
const REVERSED_GROUPS = [
  ["bitwise", "arithmetic"],
  ["bitwise", "comparison"],
  ["logical", "comparison"],
];

function checkOperand(tokens: readonly Token[]): void {
  // For each open parenthesis, the groups of the operators directly inside it.
  const levels = [new Set<string>()];
  tokens.forEach((token, i) => {
    if (nestingChange(token) > 0) levels.push(new Set());
    else if (nestingChange(token) < 0 && levels.length > 1) levels.pop();
    if (token.text === "^") fail("^ is a power in Macroassembler AS, which is not supported", token);
    const isBinary = i > 0 && (tokens[i - 1].kind !== "punctuation" || tokens[i - 1].text === ")");
    const group = isBinary && OPERATOR_GROUPS.get(token.text);
    if (!group) return;
    const seen = levels[levels.length - 1].add(group);
    if (REVERSED_GROUPS.some((pair) => pair.every((each) => seen.has(each))))
      fail("Macroassembler AS ranks these operators differently from C; add parentheses", token);
  });
}

/** Refuses the expressions that AS would evaluate differently. */
export function checkAslOperators(unit: AssemblyUnit, { operands, operation, code }: Statement): void {
  operands.forEach(checkOperand);
  // The lexer has taken a `#` for the start of a comment.
  const { file, line, hasExactColumns } = unit.site;
  const text = hasExactColumns && operation ? unit.preprocessor.files.get(file)?.source.lines[line] : undefined;
  if (text?.slice(code.trimEnd().length).trimStart().startsWith("#"))
    fail("# is the remainder in Macroassembler AS, which is not supported");
}
