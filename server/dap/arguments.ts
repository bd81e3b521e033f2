import { z } from "zod";
import { findRegister } from "../../emulator/spec/registers";
import { InputError } from "../common/errors";
import { mostRelevantIssue } from "../common/validation";
import { PAGE_BYTES } from "../listing/pages";
import { PIN_GROUP_NAMES } from "../views/pins";
import { TREE_NAMES } from "../views/requests";
import { LIVE_WATCH_SCHEMAS } from "./live-watch";
import { MEMORY_PAGE_SCHEMAS } from "./memory-page";
import { REGISTER_ARGUMENT_SCHEMAS } from "./register-requests";

type Shape = Record<string, z.ZodType>;

const text = z.string();
const integer = z.int();
/** Makes each field optional. Null counts as absent, since some clients send it for what they leave out. */
const optionalFields = (shape: Shape): Shape =>
  Object.fromEntries(
    Object.entries(shape).map(([key, type]) => [key, z.preprocess((value) => value ?? undefined, type.optional())]),
  );
const object = (required: Shape, optional: Shape = {}): z.ZodType =>
  z.looseObject({ ...required, ...optionalFields(optional) });

const conditions = { condition: text, hitCondition: text, logMessage: text };
const breakpoints = (required: Shape, optional: Shape = {}): z.ZodType =>
  z.array(object(required, { ...conditions, ...optional }));
const source = object({}, { path: text, sourceReference: integer });
const format = object({}, { hex: z.boolean() });
const register = text.refine(findRegister, "no register has this name");
const access = z.enum(["read", "write", "readWrite"]);

/** The arguments to check for each request. Any others are passed to the handler unchecked. */
const ARGUMENT_SCHEMAS: Partial<Record<string, z.ZodType>> = {
  setBreakpoints: object({ source }, { breakpoints: breakpoints({ line: integer }), lines: z.array(integer) }),
  setFunctionBreakpoints: object({ breakpoints: breakpoints({ name: text }) }),
  setInstructionBreakpoints: object({ breakpoints: breakpoints({ instructionReference: text }, { offset: integer }) }),
  setDataBreakpoints: object({ breakpoints: breakpoints({ dataId: text }, { accessType: access }) }),
  dataBreakpointInfo: object({ name: text }, { variablesReference: integer, frameId: integer, bytes: integer }),
  setExceptionBreakpoints: object(
    { filters: z.array(text) },
    { filterOptions: z.array(object({ filterId: text }, { condition: text })) },
  ),
  source: object({}, { source, sourceReference: integer }),
  "mpc509/listingPage": object({ page: integer.min(0).max(0xffff_ffff).multipleOf(PAGE_BYTES) }),
  stepIn: object({}, { targetId: integer }),
  gotoTargets: object({ source, line: integer }),
  goto: object({ targetId: integer }),
  stackTrace: object({}, { startFrame: integer.min(0), levels: integer.min(0) }),
  scopes: object({}, { frameId: integer }),
  variables: object({ variablesReference: integer }, { start: integer, count: integer, format }),
  evaluate: object({ expression: text }, { frameId: integer, format }),
  completions: object({ text, column: integer }, { line: integer, frameId: integer }),
  setVariable: object({ variablesReference: integer, name: text, value: text }, { format }),
  setExpression: object({ expression: text, value: text }, { frameId: integer, format }),
  readMemory: object({ memoryReference: text, count: z.number() }, { offset: integer }),
  writeMemory: object({ memoryReference: text, data: text }, { offset: integer }),
  disassemble: object(
    { memoryReference: text, instructionCount: z.number() },
    { offset: integer, instructionOffset: integer },
  ),
  ...MEMORY_PAGE_SCHEMAS,
  ...REGISTER_ARGUMENT_SCHEMAS,
  "mpc509/watchRegisters": object({ watches: z.array(object({ name: text, access })) }),
  "mpc509/toggleHex": object({}, { expression: text }),
  "mpc509/input": object({ text }),
  "mpc509/lastWriter": object({ name: register }),
  "mpc509/tree": object({ name: z.enum(TREE_NAMES) }),
  "mpc509/map": object({}, { writes: z.record(register, integer) }),
  "mpc509/board": object({}, { pinGroup: z.enum(PIN_GROUP_NAMES), averagesLeds: z.boolean() }),
  "mpc509/button": object({ name: text, isDown: z.boolean() }),
  "mpc509/probe": object({ address: integer }),
  "mpc509/timeline": object(
    {},
    {
      stretch: z.object({ from: z.number(), to: z.number() }).refine(({ from, to }) => to > from),
      keptLanes: z.array(text),
      isCancelled: z.boolean(),
      knownEdition: text,
    },
  ),
  cancel: object({}, { progressId: text, requestId: integer }),
  "mpc509/goTo": object({ moment: object({ cycles: integer, position: integer }) }),
  "mpc509/goToWrite": object({ expression: text }, { frameId: integer }),
  ...LIVE_WATCH_SCHEMAS,
};

/** Returns a request's arguments, or throws an `InputError` that names the first one that is malformed. */
export function validateArguments(command: string, args: unknown): unknown {
  const result = (ARGUMENT_SCHEMAS[command] ?? z.looseObject({})).safeParse(args ?? {});
  if (!result.success)
    throw new InputError(`The ${command} request is malformed: ${mostRelevantIssue(result.error).text}`);
  return result.data;
}
