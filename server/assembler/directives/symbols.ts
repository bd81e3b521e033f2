// Directives that define symbols, or set their binding, type and size.

import { evaluate, evaluateConstant, evaluateOptional } from "../evaluate";
import { parseExpression } from "../expression";
import { fail } from "../problems";
import { findNamedRegister } from "../register-names";
import { defaultSectionTraits, Section } from "../section";
import { textOf } from "../syntax";
import type { AsmSymbol } from "../terms";
import type { AssemblyUnit } from "../unit";
import { type Directive, directive, expectName } from "./directive";
import { moveOrigin, requireAlignment } from "./layout";

/** GNU ld puts a common symbol of up to this many bytes in `.sbss`, where `@sda21` reaches it. */
const MAX_SMALL_COMMON = 8;

const assignDirective =
  (onceOnly: boolean): Directive["run"] =>
  (unit, { operands, tokens: allTokens }) => {
    const name = expectName(operands.at(0));
    if (operands.length !== 2) fail("expected a name, a comma and a value");
    if (name.text === ".") return moveOrigin(unit, operands[1]);
    if (unit.uncertainty.hasUncertainName(allTokens)) unit.uncertainty.names.add(name.text);
    // `.set count, r3` makes an alias for a register, unless the source has defined a symbol called `r3`.
    const isDefinedSymbol = operands[1].length === 1 && unit.symbols.isDefined(operands[1][0].text);
    const context = isDefinedSymbol ? "value" : "register";
    const isFormula = unit.symbols.byName.get(name.text)?.formula !== undefined;
    unit.symbols.assign(name, evaluate(unit, operands[1], context), unit.site, onceOnly || isFormula);
  };

/**
 * The symbols named by `.local`. A `.comm` of such a symbol is private to its source, which is how GCC emits statics.
 */
const declaredLocal = new WeakSet<AsmSymbol>();

const bindingDirective =
  (binding: AsmSymbol["binding"]): Directive["run"] =>
  (unit, { operands }) => {
    for (const tokens of operands) {
      const symbol = unit.symbols.getOrCreate(expectName(tokens).text);
      if (binding === "local") declaredLocal.add(symbol);
      // `.globl` does not undo `.weak`.
      if (symbol.binding !== "weak" || binding !== "global") symbol.binding = binding;
    }
  };

/** Makes the handler of `.comm`, whose storage is `shared` between sources, or of `.lcomm`. */
export const commonDirective =
  (shared: boolean): Directive["run"] =>
  (unit: AssemblyUnit, { operands }) => {
    const name = expectName(operands.at(0));
    const size = Number(evaluateConstant(unit, operands.at(1)));
    if (size < 0) fail("the size is negative");
    const isCommon = shared && !declaredLocal.has(unit.symbols.getOrCreate(name.text));
    if (isCommon && unit.symbols.getOrCreate(name.text).binding === "common") return;
    // Each symbol gets a section to itself, so that the linker can drop all but one definition of a common name.
    const sectionName = isCommon && size <= MAX_SMALL_COMMON ? ".sbss" : ".bss";
    const section = new Section(sectionName, defaultSectionTraits(sectionName), 1);
    // For a common symbol, the size rounded up to a power of two, and at most 16. GNU as does not align a `.local` one.
    const naturalAlignment = isCommon ? 2 ** Math.min(4, Math.ceil(Math.log2(size || 1))) : 1;
    const defaultAlignment = shared ? naturalAlignment : 8;
    requireAlignment(unit, Number(evaluateOptional(unit, operands.at(2)) ?? defaultAlignment) || 1, section);
    const symbol = unit.symbols.defineLabel(name, section.at(), unit.site);
    Object.assign(symbol, { size: BigInt(size), type: "object" }, isCommon && { binding: "common" });
    unit.sections.reserve(size, section);
    unit.sections.all.push(section);
  };

export const SYMBOL_DIRECTIVES = [
  directive("set equ", "name, value", "Defines a symbol, which can be redefined later", assignDirective(false)),
  directive("equiv", "name, value", "Defines a symbol; an error if it is already defined", assignDirective(true)),
  directive(
    "eqv",
    "name, value",
    "Defines a symbol whose expression is evaluated anew at each use",
    (unit, statement) => {
      assignDirective(true)(unit, statement);
      const [[name], value] = statement.operands;
      // A register's alias keeps its number.
      if (value.length > 1 || !findNamedRegister(value[0].text))
        unit.symbols.getOrCreate(name.text).formula = parseExpression(value, statement.flavour === "vendor");
    },
  ),
  directive(
    "globl global export xdef public",
    "name, ...",
    "Makes symbols global, so that other source files can use them",
    bindingDirective("global"),
  ),
  directive(
    "weak",
    "name, ...",
    "Makes symbols weak: a global definition in another file overrides them, and an undefined weak symbol is zero",
    bindingDirective("weak"),
  ),
  directive("local", "name, ...", "Makes symbols local to this source file", bindingDirective("local")),
  directive(
    "extern import xref",
    "name, ...",
    "Declares symbols that another file defines. Optional: every undefined symbol is taken to be external",
    (unit, { tokens }) => tokens.forEach(({ text }) => unit.externalNames.add(text)),
  ),
  directive(
    "comm",
    "name, size, alignment",
    "Reserves space for a common symbol, shared by all files that declare it: in .sbss up to 8 bytes, else in .bss",
    commonDirective(true),
  ),
  directive("lcomm", "name, size, alignment", "Reserves space in .bss for a local symbol", commonDirective(false)),
  directive("type", "name, @function", "Marks a symbol as a function or as a data object", (unit, statement) => {
    const symbol = unit.symbols.getOrCreate(expectName(statement.tokens.slice(0, 1)).text);
    const type = textOf(statement, statement.tokens.slice(1)).toLowerCase();
    symbol.type = type.includes("func") ? "function" : "object";
    if (type.includes("unique")) symbol.binding = "weak";
  }),
  directive("size", "name, size", "Sets a symbol's size, for debuggers", (unit, { operands }) => {
    // "branch", because `.size f, . - f` does not take the address of `f`.
    unit.symbols.getOrCreate(expectName(operands.at(0)).text).size = evaluate(unit, operands.at(1), "branch");
  }),
  directive("hidden protected internal", "name, ...", "Symbol visibility in shared libraries; accepted and ignored"),
];
