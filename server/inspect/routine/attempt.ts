// One run of a routine, on a copy of a chip.
import type { Snapshot } from "../../../emulator/machine";
import { hex } from "../../../emulator/util/format";
import { InputError, withErrorContext } from "../../common/errors";
import { parseWord } from "../../common/parse-word";
import type { Target } from "../../launch/target";
import { formatReport } from "../../launch/warnings";
import type { Program } from "../../program/program";
import { UNSIGNED } from "../../program/types";
import { type Callee, resolveCallee } from "../call/callees";
import { CallError, readCallResult, Sandbox } from "../call/sandbox";
import { FunctionCaller } from "../call/typed-call";
import { evaluate } from "../expression/evaluate";
import { formatValueOrError } from "../values/format";
import { readScalar, scalarValue, type Value, WORD_HEX_DIGITS } from "../values/value";
import { AccessTracker } from "./access-tracker";
import type { CallReport } from "./report";
import { applySetting, initialiseMemory, MissingMemoryError } from "./set-up";

export interface CallRequest {
  /** A name or an address. */
  readonly routine: string;
  /** C expressions. */
  readonly arguments: readonly string[];
  /** Each is `NAME=VALUE`. */
  readonly set: readonly string[];
  readonly maxCycles?: number;
}

export interface AttemptOptions {
  /** The programs, if none of their code has run yet. Otherwise all of memory counts as set. */
  readonly freshImages?: readonly Program[];
  readonly semihosting?: boolean;
  /** The values for r2 and r13, where they are known. */
  readonly bases: ReadonlyMap<string, number>;
  readonly timing: string;
  readonly notes: readonly string[];
}

export interface CallOutcome {
  readonly report: CallReport;
  /** The copy of the chip, as the routine left it. */
  readonly target: Target;
  /** What the routine returned. Without a prototype, this is r3 as an `int`. */
  readonly value?: Value;
  /** The chip at the routine's first instruction. */
  readonly entry: Snapshot;
  readonly returnAddress: number;
  /** Set if a load or a store ended the call, because nothing is at this address. */
  readonly missingAddress?: number;
}

export const BASE_REGISTERS = ["r2", "r13"];
const ARGUMENT_GPRS = [3, 4, 5, 6, 7, 8, 9, 10].map((n) => `r${n}`);
const ARGUMENT_FPRS = [1, 2, 3, 4, 5, 6, 7, 8].map((n) => `f${n}`);

function findRoutine(target: Target, routine: string, values: readonly Value[]): Callee {
  const generatedName = target.symbols.findByName(routine) ? undefined : /^sub_([\da-f]{8})$/i.exec(routine);
  const address = parseWord(generatedName ? `0x${generatedName[1]}` : routine);
  const isName = address === undefined && /^[\w:]+$/.test(routine);
  // A name such as `crc.part.0` is a symbol, but no expression.
  const known = address ?? (isName ? undefined : target.symbols.findByName(routine)?.address);
  const value =
    known === undefined
      ? evaluate({ target, needsRegisterPrefix: true }, routine)
      : scalarValue(BigInt(known), UNSIGNED, WORD_HEX_DIGITS);
  const callee = resolveCallee(target, value, values, isName);
  // An assembler describes its functions without their parameters.
  return callee.die?.unit.isAssembly ? { address: callee.address } : callee;
}

/** C makes 4000000000 a `long long`, which takes two registers. Without a prototype, a user means one. */
function asWord(text: string, value: Value): Value {
  const number = /^\s*-?\d+\s*$/.test(text) && value.type.size === 8 ? BigInt(readScalar(value).value) : undefined;
  const fits = number !== undefined && number >= -(2n ** 31n) && number < 2n ** 32n;
  return fits ? scalarValue(BigInt.asUintN(32, number), UNSIGNED) : value;
}

/** Puts the sandbox at the routine's first instruction. */
function enterRoutine(caller: FunctionCaller, tracker: AccessTracker, request: CallRequest, options: AttemptOptions) {
  const { target, sandbox } = caller;
  const { machine } = target;
  const { gpr } = machine.cpu;
  if (options.freshImages) initialiseMemory(machine, options.freshImages, tracker);
  machine.edit("SWCR.SWE", 0);
  for (const [name, value] of options.bases) gpr[Number(name.slice(1))] = value;
  sandbox.onPush = (address, size) => tracker.markSet(address, size);
  const settings = request.set.flatMap((text) => {
    const setting = applySetting(text, caller, tracker);
    if (setting?.name !== "r1") return setting ?? [];
    sandbox.stackPointer = gpr[1] >>> 0;
    const below = (gpr[1] - 1) >>> 0;
    if (!machine.space.memoryAt(below)) throw new MissingMemoryError(below);
    return [];
  });
  const setNames = settings.map(({ name }) => name);

  const values = request.arguments.map((text) =>
    withErrorContext(`argument ${text}`, () => evaluate({ target }, text)),
  );
  const callee = findRoutine(target, request.routine, values);
  const hasRawArguments =
    values.length === 0 && [...ARGUMENT_GPRS, ...ARGUMENT_FPRS].some((name) => setNames.includes(name));
  const prepared = caller.prepare(
    callee,
    callee.die ? values : values.map((value, i) => asWord(request.arguments[i], value)),
    { hasRawArguments },
  );
  const entered = sandbox.enter(callee.address, prepared.args);
  const passed = [...ARGUMENT_GPRS.slice(0, entered.gprCount), ...ARGUMENT_FPRS.slice(0, entered.fprCount)];
  const clash = passed.find((name) => setNames.includes(name));
  if (clash) throw new InputError(`${clash} is set, but it also holds an argument`);
  for (const setting of settings) setting.repeat();
  const unsetBases = BASE_REGISTERS.filter((name) => !options.bases.has(name));
  for (const name of [...ARGUMENT_GPRS, ...ARGUMENT_FPRS, ...unsetBases])
    if (!passed.includes(name) && !setNames.includes(name)) tracker.unsetRegisters.add(name);
  return { ...prepared, ...entered, callee };
}

const toHex = (bytes: readonly number[]): string => Buffer.from(bytes).toString("hex").toUpperCase();

/** Throws an `InputError` if the call cannot be set up. A routine that does not return is an outcome. */
export function attemptCall(original: Target, request: CallRequest, options: AttemptOptions): CallOutcome {
  const sandbox = new Sandbox(original, { semihosting: options.semihosting, cycleLimit: request.maxCycles });
  const caller = new FunctionCaller(original, sandbox);
  const { target } = caller;
  const { machine, symbols } = target;
  const tracker = new AccessTracker(machine, !options.freshImages);
  const { callee, returnAddress, stackEnd, readResult } = enterRoutine(caller, tracker, request, options);
  const routine = symbols.describe(callee.address) ?? hex(callee.address);
  const entry = machine.snapshot();
  const startCycle = machine.time.cycles;
  tracker.start();
  let failure: CallError | undefined;
  try {
    sandbox.runTo(returnAddress, routine);
  } catch (error) {
    if (!(error instanceof CallError)) throw error;
    failure = error;
  }

  const registers = readCallResult(machine, startCycle);
  const { f1 } = registers;
  const value = failure ? undefined : readResult(registers);
  const hasResult = value && callee.die && value.type.kind !== "void";
  const nameOf = (address: number): string | undefined =>
    tracker.isInStack(address, stackEnd) ? "the routine's stack" : symbols.describe(address);
  const reader = (pc: number) => ({ pc, location: symbols.describe(pc) });
  const symbolStarts = new Set(symbols.byAddress.map(({ address }) => address));
  const report: CallReport = {
    version: 1,
    routine,
    address: callee.address,
    stop: failure?.reason ?? "returned",
    message: failure?.message,
    exitCode: machine.halted?.kind === "exit" ? machine.halted.code : undefined,
    result: hasResult ? formatValueOrError(target, value) : undefined,
    ...registers,
    f1: Object.is(f1, -0) ? "-0" : Number.isFinite(f1) ? f1 : String(f1),
    timing: options.timing,
    changes: tracker
      .changes(stackEnd, (address) => symbolStarts.has(address))
      .map(({ address, before, after }) => ({
        address,
        size: after.length,
        name: nameOf(address),
        before: before && toHex(before),
        after: toHex(after),
      })),
    deviceWrites: [...tracker.deviceWrites].map(([address, write]) => ({ address, name: nameOf(address), ...write })),
    unsetReads: tracker.unsetReads.map((read) => ({ ...read, name: nameOf(read.address), ...reader(read.pc) })),
    unsetRegisters: [...tracker.unsetRegisterReads].map(([name, pc]) => ({ name, ...reader(pc) })),
    notes: [...options.notes, ...[...sandbox.warnings.values()].map((warning) => formatReport(warning, symbols))],
    output: Buffer.concat(sandbox.output.map(({ bytes }) => bytes)).toString(),
  };
  return { report, target, value, entry, returnAddress, missingAddress: failure?.missingAddress };
}
