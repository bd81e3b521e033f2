import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { hex } from "../../emulator/util/format";
import { InputError } from "../common/errors";
import type { Debugger } from "../debugger/debugger";
import { assign, evaluate, splitRadix } from "../inspect/expression/evaluate";
import type { Scope } from "../inspect/expression/lookup";
import { knownWord } from "../inspect/stack/abi";
import type { Frame } from "../inspect/stack/call-stack";
import { childrenOf, type Named, type Rows, rowsOf } from "../inspect/values/children";
import { globalsOf, localsOf, REGISTER_GROUPS, registerRows, staticsOf } from "../inspect/values/variable-lists";
import { OptimisedOut } from "../inspect/values/storage";
import { type Radix, safeTextOf, textOf } from "../inspect/values/format";
import { referent, type Value } from "../inspect/values/value";
import { returnValue } from "../inspect/values/variables";
import { typeName } from "../program/types";
import { frameWith } from "./stops";

interface Container {
  readonly rows: () => Rows;
  readonly frameId?: number;
  /** Its parent's, where that differs from the rest. */
  readonly radix?: Radix;
}

/** For a client that asks for a large array all at once. */
const MAX_ROWS = 10_000;

/** A pointer or a plain word leads to what it points at; anything else to itself. */
function memoryOf({ type, storage, digits, field, register }: Value): number | undefined {
  const isPlainWord =
    digits !== undefined && type.size === 4 && !field && Object.keys(register?.fields ?? {}).length === 0;
  return type.kind === "pointer" || isPlainWord ? knownWord(storage) : storage.address;
}

/** The protocol's tree of values. References last until the chip moves. */
export class Variables {
  private containers: Container[] = [];
  private allInHex = false;
  /** The expressions that are shown in the other radix. */
  private readonly toggled = new Set<string>();

  constructor(private readonly debug: Debugger) {}

  forget(): void {
    this.containers = [];
  }

  toggleHex(expression?: string): void {
    if (expression === undefined) {
      this.allInHex = !this.allInHex;
      this.toggled.clear();
    } else if (!this.toggled.delete(expression)) this.toggled.add(expression);
  }

  scope(frameId?: number): Scope {
    return this.debug.scope(frameWith(this.debug, frameId));
  }

  scopes({ frameId }: Dap.ScopesArguments): Dap.ScopesResponse["body"] {
    const { target } = this.debug;
    const frame = (): Frame => frameWith(this.debug, frameId) ?? this.debug.stack.top;
    const scope = (name: string, rows: () => Rows, more: Partial<Dap.Scope> = {}): Dap.Scope => ({
      name,
      variablesReference: this.containers.push({ rows, frameId }),
      expensive: false,
      ...more,
    });
    const registers = Object.entries(REGISTER_GROUPS).map(([name, names]) =>
      scope(name, () => registerRows(target, names, frame()), { presentationHint: "registers" }),
    );
    const hasVariables = target.info.units.some(({ isAssembly }) => !isAssembly);
    const globals = hasVariables ? [scope("Globals", () => globalsOf(target), { expensive: true })] : [];
    if (frame().scopes.length === 0) return { scopes: [...registers, ...globals] };
    const locals = (): Rows => rowsOf([...this.returned(frame()), ...localsOf(target, frame())]);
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
    const container = this.container(variablesReference);
    const rows = container.rows();
    const isWanted = !filter || (filter === "indexed") === (rows.indexed === true);
    const first = Math.max(start, 0);
    const length = isWanted ? Math.min(count || Infinity, rows.count - first, MAX_ROWS) : 0;
    const variables = Array.from({ length }, (_, i): Dap.Variable => {
      const row = rows.at(first + i);
      const presentationHint = row.datum.storage.write ? undefined : { attributes: ["readOnly"] };
      const radix = format?.hex ? "hex" : container.radix;
      return {
        name: row.name,
        evaluateName: row.path,
        presentationHint,
        ...this.present(row, container.frameId, radix),
      };
    });
    return { variables };
  }

  row(reference: number, name: string): Named & { frameId?: number } {
    const { rows: make, frameId } = this.container(reference);
    const rows = make();
    const indexes = rows.indexed ? [Number(/\d+/.exec(name)?.[0])] : Array.from({ length: rows.count }, (_, i) => i);
    const index = indexes.find((i) => i < rows.count && (rows.indexed === true || rows.at(i).name === name));
    if (index === undefined) throw new InputError(`There is no variable named ${name} here.`);
    return { ...rows.at(index), frameId };
  }

  setVariable({ variablesReference, name, value, format }: Dap.SetVariableArguments): Dap.SetVariableResponse["body"] {
    const row = this.row(variablesReference, name);
    assign(this.scope(row.frameId), referent(this.debug.target, row.datum), name, value);
    return this.present(row, row.frameId, format?.hex ? "hex" : undefined);
  }

  setExpression({ frameId, value, format, ...args }: Dap.SetExpressionArguments): Dap.SetExpressionResponse["body"] {
    const { expression, radix = format?.hex ? "hex" : undefined } = splitRadix(args.expression);
    const datum = evaluate(this.scope(frameId), expression);
    assign(this.scope(frameId), datum, expression.trim(), value);
    return this.present({ name: expression, datum, path: expression }, frameId, radix);
  }

  /** Only the console may assign: a watch is evaluated at every stop, and must change nothing. */
  evaluate({ frameId, context, format, ...args }: Dap.EvaluateArguments): Dap.EvaluateResponse["body"] {
    const { expression, radix = format?.hex ? "hex" : undefined } = splitRadix(args.expression);
    const datum = evaluate({ ...this.scope(frameId), mayAssign: context === "repl" }, expression);
    try {
      textOf(this.debug.target, datum);
    } catch (error) {
      if (!(error instanceof OptimisedOut)) throw error;
    }
    const { value, ...rest } = this.present({ name: expression, datum, path: expression }, frameId, radix);
    return { result: value, ...rest };
  }

  private container(reference: number): Container {
    const found = reference > 0 ? this.containers.at(reference - 1) : undefined;
    if (!found) throw new InputError(`There is no variable reference ${reference}.`);
    return found;
  }

  private returned(frame: Frame): Named[] {
    const { stop, stack } = this.debug;
    const callee = stop?.kind === "step" && frame === stack.top ? stop.returned : undefined;
    const datum = callee && returnValue(callee, frame.activation);
    return datum ? [{ name: `${callee.qualifiedName} returned`, datum }] : [];
  }

  private present(row: Named, frameId?: number, given?: Radix): Omit<Dap.Variable, "name"> {
    const { target } = this.debug;
    const { datum, path = "" } = row;
    const usual = given ?? (this.allInHex ? "hex" : undefined);
    const isHex = usual ? usual === "hex" : datum.digits !== undefined;
    const radix = this.toggled.has(path) ? (isHex ? "decimal" : "hex") : usual;
    const rows = childrenOf(target, row);
    const address = memoryOf(datum);
    return {
      value: safeTextOf(target, datum, radix),
      type: datum.digits === undefined && !datum.field ? typeName(datum.type) : undefined,
      variablesReference: rows
        ? this.containers.push({ rows: () => rows, frameId, radix: radix === usual ? given : radix })
        : 0,
      indexedVariables: rows?.indexed ? Math.min(rows.count, 2 ** 31 - 1) : undefined,
      memoryReference: address === undefined ? undefined : hex(address),
    };
  }
}
