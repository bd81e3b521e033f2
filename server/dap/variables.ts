import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { hex } from "../../emulator/util/format";
import { InputError } from "../common/errors";
import { isBareAddress } from "../debugger/breakpoints/watchpoints";
import { evaluateOnCopy } from "../debugger/commands/call";
import type { Debugger } from "../debugger/debugger";
import { isRegisterName } from "../inspect/expression/bare-registers";
import { CallNotAllowedError } from "../inspect/expression/calls";
import { assignFromText, evaluate, splitRadix } from "../inspect/expression/evaluate";
import type { EvaluationContext } from "../inspect/expression/lookup";
import { escapeMacros, withoutMacros } from "../inspect/expression/macros";
import { argumentRegistersOf, referencedDataOf } from "../inspect/listing/frame-values";
import { listingOf } from "../inspect/listing/live-listing";
import { tryReadWord } from "../inspect/stack/abi";
import type { LogicalFrame } from "../inspect/stack/call-stack";
import { childrenOf, type NamedValue, type ValueList, valueListOf } from "../inspect/values/children";
import { formatValue, formatValueOrError, formatWholeValue, type Radix } from "../inspect/values/format";
import { returnValue } from "../inspect/values/return-value";
import { OptimisedOutError } from "../inspect/values/storage";
import { followReference, type Value } from "../inspect/values/value";
import { globalsOf, listRegisters, localsOf, REGISTER_GROUPS, staticsOf } from "../inspect/values/variable-lists";
import type { Target } from "../launch/target";
import { typeName } from "../program/types";
import { findFrame } from "./stops";

/** Where a value comes from, and how to show it. Its children inherit this. */
interface Origin {
  readonly frameId?: number;
  /** Set if the radix is not the default. */
  readonly radix?: Radix;
  /** For the result of a function call: the copy of the chip that the function ran on. */
  readonly copy?: Target;
}

/** What a `variablesReference` stands for: a scope, or a value that has children. */
interface Container extends Origin {
  readonly rows: () => ValueList;
}

/** Limits one response, in case a client asks for all of a large array without paging. */
const MAX_ROWS = 10_000;

/**
 * The address at which the client's memory view opens for a value. A pointer, or a hex word without fields such as a
 * general-purpose register, gives the address that it holds. Any other value gives its own address.
 */
function memoryReferenceOf({ type, storage, hexDigits, field, register, isOfDevice }: Value): number | undefined {
  if (isOfDevice) return undefined;
  const isPlainWord =
    hexDigits !== undefined && type.size === 4 && !field && Object.keys(register?.fields ?? {}).length === 0;
  return type.kind === "pointer" || isPlainWord ? tryReadWord(storage) : storage.address;
}

/** What to add to the result of an expression that is just a register's name, without the `$`. */
function describeRegisterName(target: Target, name: string, result: Value): Partial<Dap.Variable> {
  if (!isRegisterName(target, name)) return {};
  // The memory view opens at a peripheral register, as it does at a variable.
  const address = result.field ? undefined : result.register?.address;
  if (address !== undefined) return { memoryReference: hex(address) };
  const isSymbol = isBareAddress(result) && target.symbols.findByName(name) !== undefined;
  return isSymbol ? { type: `a symbol; the register is $${name}` } : {};
}

/** Serves the requests for scopes, variables and expressions. A `variablesReference` is valid until the next stop. */
export class Variables {
  /** A `variablesReference` is an index into this array plus 1, which is what `push` returns. */
  private containers: Container[] = [];
  private showsAllInHex = false;
  /** The expressions that the user has switched from hex to decimal, or the reverse. */
  private readonly toggledExpressions = new Set<string>();

  constructor(private readonly backend: Debugger) {}

  clearReferences(): void {
    this.containers = [];
  }

  toggleHex(expression?: string): void {
    if (expression === undefined) {
      this.showsAllInHex = !this.showsAllInHex;
      this.toggledExpressions.clear();
    } else if (!this.toggledExpressions.delete(expression)) this.toggledExpressions.add(expression);
  }

  scope(frameId?: number): EvaluationContext {
    return this.backend.scope(findFrame(this.backend, frameId));
  }

  scopes({ frameId }: Dap.ScopesArguments): Dap.ScopesResponse["body"] {
    const { target } = this.backend;
    const frame = (): LogicalFrame => findFrame(this.backend, frameId) ?? this.backend.stack.top;
    const scope = (name: string, rows: () => ValueList, overrides: Partial<Dap.Scope> = {}): Dap.Scope => ({
      name,
      variablesReference: this.containers.push({ rows, frameId }),
      expensive: false,
      ...overrides,
    });
    const registers = Object.entries(REGISTER_GROUPS).map(([name, names]) =>
      scope(name, () => listRegisters(target, names, frame()), { presentationHint: "registers" }),
    );
    const hasVariables = target.info.units.some(({ isAssembly }) => !isAssembly);
    const globals = hasVariables ? [scope("Globals", () => globalsOf(target), { expensive: true })] : [];
    if (frame().scopes.length === 0 && listingOf(target).lineOfFrame(frame())) {
      const [general, ...others] = registers;
      const guessed = [
        scope("Argument registers (guessed)", () =>
          listRegisters(target, argumentRegistersOf(target, frame()), frame()),
        ),
        scope("Data (guessed)", () => valueListOf(referencedDataOf(target, frame()))),
      ];
      // A client opens the first scope.
      return { scopes: [general, ...guessed, ...others, ...globals] };
    }
    if (frame().scopes.length === 0) return { scopes: [...registers, ...globals] };
    const locals = (): ValueList => valueListOf([...this.returnValueRows(frame()), ...localsOf(target, frame())]);
    return {
      scopes: [
        scope("Locals", locals, { presentationHint: "locals" }),
        scope("Statics", () => staticsOf(target, frame())),
        ...globals,
        ...registers,
      ],
    };
  }

  variables({
    variablesReference,
    filter,
    start = 0,
    count,
    format,
  }: Dap.VariablesArguments): Dap.VariablesResponse["body"] {
    const container = this.findContainer(variablesReference);
    const rows = container.rows();
    const passesFilter = !filter || (filter === "indexed") === (rows.indexed === true);
    const first = Math.max(start, 0);
    const length = passesFilter ? Math.min(count || Infinity, rows.count - first, MAX_ROWS) : 0;
    const { frameId, copy } = container;
    const scope = this.scope(frameId);
    const variables = Array.from({ length }, (_, i): Dap.Variable => {
      const row = rows.at(first + i);
      const presentationHint = row.value.storage.write && !copy ? undefined : { attributes: ["readOnly"] };
      const radix = format?.hex ? "hex" : container.radix;
      const evaluateName = row.path && escapeMacros(scope, row.path);
      return {
        name: row.name,
        evaluateName,
        presentationHint,
        ...this.toDapVariable(row, { frameId, radix, copy }, evaluateName),
      };
    });
    return { variables };
  }

  /** Finds the child called `name`. An array element is found by the index in its name, without listing the array. */
  findRow(reference: number, name: string): NamedValue & { frameId?: number } {
    const { rows: getRows, frameId, copy } = this.findContainer(reference);
    if (copy) throw new InputError(`${name} is on the copy of the chip that the function ran on.`);
    const rows = getRows();
    const indexes = rows.indexed ? [Number(/\d+/.exec(name)?.[0])] : Array.from({ length: rows.count }, (_, i) => i);
    const index = indexes.find((i) => i < rows.count && (rows.indexed === true || rows.at(i).name === name));
    if (index === undefined) throw new InputError(`There is no variable named ${name} here.`);
    return { ...rows.at(index), frameId };
  }

  setVariable({ variablesReference, name, value, format }: Dap.SetVariableArguments): Dap.SetVariableResponse["body"] {
    const row = this.findRow(variablesReference, name);
    assignFromText(this.scope(row.frameId), followReference(this.backend.target, row.value), name, value);
    return this.toDapVariable(row, { frameId: row.frameId, radix: format?.hex ? "hex" : undefined });
  }

  setExpression({ frameId, value, format, ...args }: Dap.SetExpressionArguments): Dap.SetExpressionResponse["body"] {
    const { expression, radix = format?.hex ? "hex" : undefined } = splitRadix(args.expression);
    const destination = evaluate(this.scope(frameId), expression);
    assignFromText(this.scope(frameId), destination, expression.trim(), value);
    const path = withoutMacros(this.scope(frameId), expression);
    return this.toDapVariable({ name: expression, value: destination, path }, { frameId, radix }, expression);
  }

  /** Only the Debug Console may assign or call: a watch is evaluated at every stop, and must change nothing. */
  evaluate({ frameId, context, format, ...args }: Dap.EvaluateArguments): Dap.EvaluateResponse["body"] {
    const { expression, radix = format?.hex ? "hex" : undefined } = splitRadix(args.expression);
    const scope = { ...this.scope(frameId), mayAssign: context === "repl", isHover: context === "hover" };
    let result: Value;
    try {
      result = evaluate(scope, expression);
    } catch (error) {
      if (!(error instanceof CallNotAllowedError) || context !== "repl") throw error;
      const { target: copy, value } = evaluateOnCopy(this.backend, expression, scope.frame);
      const { value: text, ...rest } = this.toDapVariable({ name: expression, value }, { radix, copy });
      return { result: text, ...rest };
    }
    // Reads the value once, so that an unreadable one fails the request. One that is optimised out is shown as such.
    try {
      formatValue(this.backend.target, result);
    } catch (error) {
      if (!(error instanceof OptimisedOutError)) throw error;
    }
    if (context === "clipboard")
      return {
        result: formatWholeValue(scope.target, result, this.radixFor(result, expression, radix)),
        variablesReference: 0,
      };
    const row = { name: expression, value: result, path: withoutMacros(scope, expression) };
    const { value, ...rest } = this.toDapVariable(row, { frameId, radix }, expression);
    return { result: value, ...rest, ...describeRegisterName(scope.target, expression.trim(), result) };
  }

  private findContainer(reference: number): Container {
    const found = reference > 0 ? this.containers.at(reference - 1) : undefined;
    if (!found) throw new InputError(`There is no variable reference ${reference}.`);
    return found;
  }

  /** After a step out, the top frame has a row for the value that was returned. */
  private returnValueRows(frame: LogicalFrame): NamedValue[] {
    const { stop, stack } = this.backend;
    const callee = stop?.kind === "step" && frame === stack.top ? stop.returnedFrom : undefined;
    const value = callee && returnValue(this.backend.target, callee, frame.physicalFrame);
    return value ? [{ name: `${callee.qualifiedName} returned`, value }] : [];
  }

  /** Applies Toggle Hex, for all values and for this expression. */
  private radixFor(value: Value, expression: string, requestedRadix?: Radix): Radix | undefined {
    const defaultRadix = requestedRadix ?? (this.showsAllInHex ? "hex" : undefined);
    const isHex = defaultRadix ? defaultRadix === "hex" : value.hexDigits !== undefined;
    const oppositeRadix = isHex ? "decimal" : "hex";
    return this.toggledExpressions.has(expression) ? oppositeRadix : defaultRadix;
  }

  /** `expression` is the text by which the client knows the value. */
  private toDapVariable(row: NamedValue, origin: Origin, expression = row.path ?? ""): Omit<Dap.Variable, "name"> {
    const target = origin.copy ?? this.backend.target;
    const { value } = row;
    const radix = this.radixFor(value, expression, origin.radix);
    const inheritedRadix = this.toggledExpressions.has(expression) ? radix : origin.radix;
    const rows = childrenOf(target, row);
    const address = origin.copy ? undefined : memoryReferenceOf(value);
    return {
      value: formatValueOrError(target, value, radix),
      type: value.hexDigits === undefined && !value.field ? typeName(value.type) : undefined,
      variablesReference: rows ? this.containers.push({ ...origin, rows: () => rows, radix: inheritedRadix }) : 0,
      indexedVariables: rows?.indexed ? Math.min(rows.count, 2 ** 31 - 1) : undefined,
      memoryReference: address === undefined ? undefined : hex(address),
    };
  }
}
