import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { hex } from "../../emulator/util/format";
import { InputError } from "../common/errors";
import { parseWord } from "../common/parse-word";
import type { Breakpoint, Wish } from "../debugger/breakpoints/breakpoints";
import type { Conditions } from "../debugger/breakpoints/conditions";
import { FILTERS } from "../debugger/breakpoints/exception-breakpoints";
import { isPlainNumber, placeWatch, watchId, watchOn } from "../debugger/breakpoints/resolve";
import type { Debugger } from "../debugger/debugger";
import { evaluate } from "../inspect/expression/evaluate";
import { dereference } from "../inspect/expression/operators";
import { fileIdentity } from "../launch/source-paths";
import { inAddressSpace, type Locations } from "./client-format";
import type { Variables } from "./variables";

export const EXCEPTION_FILTERS: Dap.ExceptionBreakpointsFilter[] = FILTERS.map(({ id, label, isDefault }) => ({
  filter: id,
  label,
  default: isDefault,
}));

export function describeBreakpoint(
  { id, wish, stopovers, watch, message }: Breakpoint,
  locations: Locations,
): Dap.Breakpoint {
  const { address, source } = stopovers.at(0) ?? {};
  return {
    id,
    verified: address !== undefined || watch !== undefined,
    message,
    source: source && wish.kind === "function" ? locations.source(source.file) : undefined,
    line: source && locations.toClientLine(source.line),
    instructionReference: address === undefined ? undefined : hex(address),
  };
}

const conditionsOf = ({ condition, hitCondition, logMessage }: Conditions): Conditions => ({
  condition,
  hitCondition,
  logMessage,
});

function dataBreakpointInfo(
  debug: Debugger,
  variables: Variables,
  args: Dap.DataBreakpointInfoArguments,
): Dap.DataBreakpointInfoResponse["body"] {
  const { target } = debug;
  const { variablesReference, name, asAddress, bytes } = args;
  const found = variablesReference ? variables.row(variablesReference, name) : undefined;
  const scope = variables.scope(found?.frameId ?? args.frameId);
  const given = found?.datum ?? evaluate(scope, name);
  const isAddress = asAddress === true || (!found && isPlainNumber(given));
  const watch = watchOn(isAddress ? dereference(target, given) : given, scope, bytes);
  const id = watchId(watch);
  const path = found ? found.path : name;
  // A static variable goes by its name, so that it is found again in the next build.
  const isStatic = (): boolean => {
    try {
      return !!path && /^[\w:.[\]]+$/.test(path) && watchId(placeWatch(target, path)) === id;
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
  };
  return {
    dataId: path && isStatic() ? path : id,
    description: (path ?? name).replace(/^::/, "") + (isAddress && "size" in watch ? ` (${watch.size} bytes)` : ""),
    accessTypes: ["write", "read", "readWrite"],
    canPersist: isAddress || "register" in watch || isStatic(),
  };
}

export function breakpointHandlers(debug: Debugger, locations: Locations, variables: Variables) {
  const set = (group: string, wishes: Wish[]): { breakpoints: Dap.Breakpoint[] } => ({
    breakpoints: debug.breakpoints.set(group, wishes).map((one) => describeBreakpoint(one, locations)),
  });
  return {
    setBreakpoints({ source, breakpoints, lines = [] }: Dap.SetBreakpointsArguments) {
      const path = locations.pathOf(source);
      return set(
        `lines of ${fileIdentity(path)}`,
        (breakpoints ?? lines.map((line): Dap.SourceBreakpoint => ({ line }))).map((each) => ({
          kind: "line",
          path,
          line: locations.fromClientLine(each.line),
          ...conditionsOf(each),
        })),
      );
    },
    setFunctionBreakpoints: ({ breakpoints }: Dap.SetFunctionBreakpointsArguments) =>
      set(
        "functions",
        breakpoints.map((each) => ({ kind: "function", name: each.name, ...conditionsOf(each) })),
      ),
    setInstructionBreakpoints: ({ breakpoints }: Dap.SetInstructionBreakpointsArguments) =>
      set(
        "instructions",
        breakpoints.map((each) => {
          const address = (parseWord(each.instructionReference) ?? NaN) + (each.offset ?? 0);
          return { kind: "instruction", address: inAddressSpace(address) ? address : undefined, ...conditionsOf(each) };
        }),
      ),
    setDataBreakpoints: ({ breakpoints }: Dap.SetDataBreakpointsArguments) =>
      set(
        "data",
        breakpoints.map((each) => ({
          kind: "data",
          id: each.dataId,
          access: each.accessType ?? "write",
          ...conditionsOf(each),
        })),
      ),
    dataBreakpointInfo(args: Dap.DataBreakpointInfoArguments): Dap.DataBreakpointInfoResponse["body"] {
      try {
        return dataBreakpointInfo(debug, variables, args);
      } catch (error) {
        if (error instanceof InputError) return { dataId: null, description: error.message };
        throw error;
      }
    },
    setExceptionBreakpoints({ filters, filterOptions = [] }: Dap.SetExceptionBreakpointsArguments) {
      debug.exceptionBreakpoints.enabled = new Set([...filters, ...filterOptions.map(({ filterId }) => filterId)]);
    },
  };
}
