import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { hex } from "../../emulator/util/format";
import { placeAddress, placeLine } from "../debugger/breakpoints/resolve";
import type { Debugger } from "../debugger/debugger";
import { backInstruction, backLine } from "../debugger/reverse/stepping-back";
import { callsAhead, stepInstruction, stepLine, stepOut } from "../debugger/stepping";
import type { Locations } from "./client-format";

/** A target's id is its instruction's number, plus one: small enough for the protocol, and never zero. */
const idOf = (address: number): number => address / 4 + 1;
const addressWith = (id: number): number =>
  placeAddress(id >= 1 && id <= 2 ** 30 ? 4 * (id - 1) : undefined)[0].address;

export function motionHandlers(debug: Debugger, locations: Locations) {
  const move: Debugger["move"] = (choose) => {
    debug.requireStopped();
    debug.move(choose);
  };
  const step = (granularity: Dap.SteppingGranularity | undefined, enters: boolean | number): void =>
    move((runner, stack) =>
      granularity === "instruction" ? stepInstruction(runner, enters === false) : stepLine(runner, stack, enters),
    );

  return {
    continue() {
      if (!debug.running) move((runner) => runner.resume());
      return { allThreadsContinued: true };
    },
    next: ({ granularity }: Dap.NextArguments) => step(granularity, false),
    stepIn: ({ granularity, targetId }: Dap.StepInArguments) =>
      step(granularity, targetId ? addressWith(targetId) : true),
    stepOut: () => move((runner, stack) => stepOut(runner, stack.top)),
    stepBack: ({ granularity }: Dap.StepBackArguments) =>
      debug.travel(granularity === "instruction" ? backInstruction : backLine),
    reverseContinue: () => debug.travel((rewinder) => rewinder.reverse()),
    pause: () => debug.pause(),
    stepInTargets: (): Dap.StepInTargetsResponse["body"] => ({
      targets: callsAhead(debug.target, debug.stack.top).map(({ address, name }) => ({
        id: idOf(address),
        label: name,
      })),
    }),
    gotoTargets({ source, line }: Dap.GotoTargetsArguments): Dap.GotoTargetsResponse["body"] {
      const { target } = debug;
      const all = placeLine(target, locations.pathOf(source), locations.fromClientLine(line));
      const near = all.filter(({ address }) => target.info.functionAt(address) === debug.stack.top.activation.function);
      return {
        targets: (near.length > 0 ? near : all).map(({ address, source: found }) => ({
          id: idOf(address),
          label: target.symbols.describe(address) ?? hex(address),
          line: found ? locations.toClientLine(found.line) : line,
          instructionPointerReference: hex(address),
        })),
      };
    },
    goto({ targetId }: Dap.GotoArguments) {
      debug.requireStopped();
      debug.jump(addressWith(targetId));
    },
  };
}
