import { z } from "zod";
import { findRegister } from "../../emulator/spec/registers";
import { InputError } from "../common/errors";
import { firstProblem } from "../common/validation";

const [text, whole] = [z.string(), z.int()];
/** Some clients send null for what they leave out. */
const maybe = (shape: Record<string, z.ZodType>): Record<string, z.ZodType> =>
  Object.fromEntries(
    Object.entries(shape).map(([key, type]) => [key, z.preprocess((value) => value ?? undefined, type.optional())]),
  );
const object = (required: Record<string, z.ZodType>, optional: Record<string, z.ZodType> = {}): z.ZodType =>
  z.looseObject({ ...required, ...maybe(optional) });

const conditions = { condition: text, hitCondition: text, logMessage: text };
const breakpoints = (...shape: Parameters<typeof object>): z.ZodType =>
  z.array(object(shape[0], { ...conditions, ...shape[1] }));
const source = object({}, { path: text });
const format = object({}, { hex: z.boolean() });
const register = text.refine(findRegister, "no register has this name");
const access = z.enum(["read", "write", "readWrite"]);

/** What each request's handler reads. The rest of its arguments pass unseen. */
const ARGUMENTS: Partial<Record<string, z.ZodType>> = {
  setBreakpoints: object({ source }, { breakpoints: breakpoints({ line: whole }), lines: z.array(whole) }),
  setFunctionBreakpoints: object({ breakpoints: breakpoints({ name: text }) }),
  setInstructionBreakpoints: object({ breakpoints: breakpoints({ instructionReference: text }, { offset: whole }) }),
  setDataBreakpoints: object({ breakpoints: breakpoints({ dataId: text }, { accessType: access }) }),
  dataBreakpointInfo: object({ name: text }, { variablesReference: whole, frameId: whole, bytes: whole }),
  setExceptionBreakpoints: object({ filters: z.array(text) }, { filterOptions: z.array(object({ filterId: text })) }),
  stepIn: object({}, { targetId: whole }),
  gotoTargets: object({ source, line: whole }),
  goto: object({ targetId: whole }),
  stackTrace: object({}, { startFrame: whole.min(0), levels: whole.min(0) }),
  scopes: object({}, { frameId: whole }),
  variables: object({ variablesReference: whole }, { start: whole, count: whole, format }),
  evaluate: object({ expression: text }, { frameId: whole, format }),
  completions: object({ text, column: whole }, { line: whole, frameId: whole }),
  setVariable: object({ variablesReference: whole, name: text, value: text }, { format }),
  setExpression: object({ expression: text, value: text }, { frameId: whole, format }),
  readMemory: object({ memoryReference: text, count: z.number() }, { offset: whole }),
  writeMemory: object({ memoryReference: text, data: text }, { offset: whole }),
  disassemble: object(
    { memoryReference: text, instructionCount: z.number() },
    { offset: whole, instructionOffset: whole },
  ),
  "mpc509/watchRegisters": object({ watches: z.array(object({ name: text, access })) }),
  "mpc509/toggleHex": object({}, { expression: text }),
  "mpc509/input": object({ text }),
  "mpc509/lastWriter": object({ name: register }),
  "mpc509/tree": object({ name: z.enum(["map", "board", "interrupts", "cache"]) }),
  "mpc509/map": object({}, { writes: z.record(register, whole) }),
  "mpc509/probe": object({ address: whole }),
  "mpc509/timeline": object(
    {},
    { stretch: z.object({ from: z.number(), to: z.number() }).refine(({ from, to }) => to > from) },
  ),
  "mpc509/goTo": object({ moment: object({ cycles: whole, position: whole }) }),
  "mpc509/goToWrite": object({ expression: text }, { frameId: whole }),
};

export function checkedArguments(command: string, given: unknown): unknown {
  const result = (ARGUMENTS[command] ?? z.looseObject({})).safeParse(given ?? {});
  if (!result.success) throw new InputError(`The ${command} request is malformed: ${firstProblem(result.error).text}`);
  return result.data;
}
