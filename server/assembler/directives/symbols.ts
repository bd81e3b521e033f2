import { evaluate, evaluateConstant, evaluateOptional } from "../evaluate";
import { fail } from "../problems";
import { defaultSectionTraits, Section } from "../section";
import { textOf } from "../syntax";
import type { AsmSymbol } from "../terms";
import type { AssemblyUnit } from "../unit";
import { type Directive, directive, expectName } from "./directive";
import { moveOrigin, requireAlignment } from "./layout";

const assign =
  (onceOnly: boolean): Directive["run"] =>
  (unit, { operands, tokens: all }) => {
    const name = expectName(operands.at(0));
    if (operands.length !== 2) fail("expected a name, a comma and a value");
    if (name.text === ".") return moveOrigin(unit, operands[1]);
    if (unit.uncertainty.hasUncertainName(all)) unit.uncertainty.names.add(name.text);
    // A name can stand for a register, but a symbol that happens to be called like one comes first.
    const use =
      operands[1].some(({ text }) => unit.symbols.isDefined(text)) && operands[1].length === 1 ? "value" : "register";
    unit.symbols.assign(name, evaluate(unit, operands[1], use), unit.site, onceOnly);
  };

const declaredLocal = new WeakSet<AsmSymbol>();

const bind =
  (binding: AsmSymbol["binding"]): Directive["run"] =>
  (unit, { operands }) => {
    for (const tokens of operands) {
      const symbol = unit.symbols.named(expectName(tokens).text);
      if (binding === "local") declaredLocal.add(symbol);
      if (symbol.binding !== "weak" || binding !== "global") symbol.binding = binding;
    }
  };

const allocate =
  (shared: boolean): Directive["run"] =>
  (unit: AssemblyUnit, { operands }) => {
    const name = expectName(operands.at(0));
    const size = Number(evaluateConstant(unit, operands.at(1)));
    if (size < 0) fail("the size is negative");
    const isCommon = shared && !declaredLocal.has(unit.symbols.named(name.text));
    if (isCommon && unit.symbols.named(name.text).binding === "common") return;
    // Each has a section of its own, so that the linker can leave out all but one of a name.
    const section = new Section(".bss", defaultSectionTraits(".bss"), 1);
    const natural = shared ? 2 ** Math.min(4, Math.ceil(Math.log2(size || 1))) : 8;
    requireAlignment(unit, Number(evaluateOptional(unit, operands.at(2)) ?? natural) || 1, section);
    const symbol = unit.symbols.defineLabel(name, section.at(), unit.site);
    Object.assign(symbol, { size: BigInt(size), type: "object" }, isCommon && { binding: "common" });
    unit.sections.reserve(size, section);
    unit.sections.all.push(section);
  };

export const SYMBOL_DIRECTIVES = [
  directive("set equ", "name, value", "Gives a name a value; it can be given another later", assign(false)),
  directive("equiv eqv", "name, value", "Gives a name a value, once", assign(true)),
  directive("globl global export xdef public", "name, ...", "Lets other sources use these symbols", bind("global")),
  directive(
    "weak",
    "name, ...",
    "As .globl, but another source's definition comes first, and none is zero",
    bind("weak"),
  ),
  directive("local", "name, ...", "Keeps these symbols to this source", bind("local")),
  directive("extern import xref", "name, ...", "Says that another source defines these; that is assumed anyway"),
  directive("comm", "name, size, alignment", "Room in .bss, shared by all sources that name it", allocate(true)),
  directive("lcomm", "name, size, alignment", "Room in .bss, for this source", allocate(false)),
  directive("type", "name, @function", "Says whether a symbol is a function or an object", (unit, statement) => {
    const symbol = unit.symbols.named(expectName(statement.tokens.slice(0, 1)).text);
    const type = textOf(statement, statement.tokens.slice(1)).toLowerCase();
    symbol.type = type.includes("func") ? "function" : "object";
    if (type.includes("unique")) symbol.binding = "weak";
  }),
  directive("size", "name, size", "Gives a symbol's size, for debuggers", (unit, { operands }) => {
    unit.symbols.named(expectName(operands.at(0)).text).size = evaluate(unit, operands.at(1), "branch");
  }),
  directive("hidden protected internal", "name, ...", "For shared libraries; it has no effect here"),
];
