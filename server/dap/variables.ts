import type { DebugProtocol } from "@vscode/debugprotocol";
import { hex } from "../../emulator/bits";
import { REGISTERS } from "../../emulator/spec/registers";
import { assign, evaluate, splitAssignment, splitRadix } from "../debugger/expression";
import { type Place, placeText, type Radix } from "../debugger/places";
import type { Target } from "../debugger/target";
import { InputError } from "../input";

const series = (prefix: string): string[] => Array.from({ length: 32 }, (_, n) => `${prefix}${n}`);

/** A list of registers or fields. The expression for each is `prefix` and its name. */
interface Container {
  readonly prefix: string;
  readonly names: readonly string[];
}

const SCOPES = Object.entries({
  Registers: ["pc", "lr", "ctr", "cr", "xer", "msr", ...series("r")],
  "Floating-point registers": ["fpscr", ...series("f")],
  "Special registers": REGISTERS.filter(({ readSpr = 0 }) => readSpr > 9).map(({ name }) => name),
});

/** A variable reference is an index into this, plus one. The lists never change, so neither do the references. */
const CONTAINERS: readonly Container[] = [
  ...SCOPES.map(([, names]) => ({ prefix: "$", names })),
  ...REGISTERS.map(({ name, fields }) => ({ prefix: `$${name}.`, names: Object.keys(fields) })),
];

function container(reference: number): Container {
  const found = reference > 0 ? CONTAINERS.at(reference - 1) : undefined;
  if (!found) throw new InputError(`There is no variable reference ${reference}.`);
  return found;
}

function present(place: Place, radix?: Radix): { value: string; variablesReference: number; memoryReference?: string } {
  const { register, field } = place;
  const expands = register && !field && Object.keys(register.fields).length > 0;
  const value = place.read();
  const isAddress = typeof value === "bigint" && value >= 0n && value < 2n ** 32n && !expands && !field;
  return {
    value: placeText(place, radix),
    variablesReference: expands ? SCOPES.length + REGISTERS.indexOf(register) + 1 : 0,
    memoryReference: isAddress ? hex(Number(value)) : undefined,
  };
}

const radixOf = (format?: DebugProtocol.ValueFormat): Radix | undefined => (format?.hex ? "hex" : undefined);

export function scopes(): DebugProtocol.ScopesResponse["body"] {
  return {
    scopes: SCOPES.map(([name], i) => ({
      name,
      presentationHint: "registers",
      variablesReference: i + 1,
      expensive: false,
    })),
  };
}

export function variables(
  target: Target,
  args: DebugProtocol.VariablesArguments,
): DebugProtocol.VariablesResponse["body"] {
  const { prefix, names } = container(args.variablesReference);
  return {
    variables: (args.filter === "indexed" ? [] : names).map((name) => {
      const place = evaluate(target, prefix + name);
      const presentationHint = place.write ? undefined : { attributes: ["readOnly"] };
      return { name, evaluateName: prefix + name, presentationHint, ...present(place, radixOf(args.format)) };
    }),
  };
}

export function setVariable(
  target: Target,
  args: DebugProtocol.SetVariableArguments,
): DebugProtocol.SetVariableResponse["body"] {
  return present(
    assign(target, container(args.variablesReference).prefix + args.name, args.value),
    radixOf(args.format),
  );
}

export function setExpression(
  target: Target,
  args: DebugProtocol.SetExpressionArguments,
): DebugProtocol.SetExpressionResponse["body"] {
  const { expression, radix = radixOf(args.format) } = splitRadix(args.expression);
  return present(assign(target, expression, args.value), radix);
}

/** Only the console may assign: a watch is evaluated at every stop, and must change nothing. */
export function evaluateExpression(
  target: Target,
  args: DebugProtocol.EvaluateArguments,
  edited: () => void,
): DebugProtocol.EvaluateResponse["body"] {
  const { expression, radix = radixOf(args.format) } = splitRadix(args.expression);
  const assignment = args.context === "repl" ? splitAssignment(expression) : undefined;
  const { value, ...rest } = present(assignment ? assign(target, ...assignment) : evaluate(target, expression), radix);
  if (assignment) edited();
  return { result: value, ...rest };
}
