import type { DebugProtocol } from "@vscode/debugprotocol";
import { hex } from "../../emulator/bits";
import type { Breakpoint, Breakpoints } from "../debugger/breakpoints";
import { parseWord } from "../input";
import { inAddressSpace, type Locations } from "./locations";

export function describeBreakpoint(
  { id, addresses, source, message }: Breakpoint,
  locations: Locations,
): DebugProtocol.Breakpoint {
  const verified = addresses.length > 0;
  return {
    id,
    verified,
    message,
    line: source && locations.toClientLine(source.line),
    instructionReference: verified ? hex(addresses[0]) : undefined,
  };
}

export function setBreakpoints(
  breakpoints: Breakpoints,
  locations: Locations,
  args: DebugProtocol.SetBreakpointsArguments,
): DebugProtocol.SetBreakpointsResponse["body"] {
  const lines = (args.breakpoints?.map(({ line }) => line) ?? args.lines ?? []).map((line) =>
    locations.fromClientLine(line),
  );
  return {
    breakpoints: breakpoints
      .setLines(locations.pathOf(args.source), lines)
      .map((one) => describeBreakpoint(one, locations)),
  };
}

export function setInstructionBreakpoints(
  breakpoints: Breakpoints,
  locations: Locations,
  args: DebugProtocol.SetInstructionBreakpointsArguments,
): DebugProtocol.SetInstructionBreakpointsResponse["body"] {
  const addresses = args.breakpoints
    .map(({ instructionReference, offset = 0 }) => (parseWord(instructionReference) ?? NaN) + offset)
    .map((address) => (inAddressSpace(address) ? address : undefined));
  return { breakpoints: breakpoints.setInstructions(addresses).map((one) => describeBreakpoint(one, locations)) };
}
