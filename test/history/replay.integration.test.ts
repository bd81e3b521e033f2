import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { runCommand } from "../../server/debugger/commands/commands";
import { Debugger } from "../../server/debugger/debugger";
import { goToMoment, reverseStepInstruction, reverseStepLine } from "../../server/debugger/reverse/stepping-back";
import { stepInstruction, stepLine } from "../../server/debugger/stepping";
import { History } from "../../server/history/history";
import { serveJtag } from "../../server/jtag/remote-bitbang";
import { readProgram } from "../../server/program/program";
import { boot, snippet } from "../support/chip";
import { seededRandom, seeds, TASKS } from "../support/tools";

const stateHash = ({ state }) => createHash("sha1").update(state.bytes).digest("hex");

/** The reference: runs the interpreter from power-on to `goal`, applying `inputs`, with no history and no debugger. */
function referenceRun(inputs, goal) {
  const { machine, output } = boot(readProgram(TASKS), { engine: "interpreter", semihosting: false });
  for (const { cycles, position, action } of [...inputs.filter((input) => input.position <= goal.position), goal]) {
    machine.run(cycles);
    while (machine.time.position < position) machine.step();
    action?.(machine);
  }
  return { machine, output: output().toString() };
}

describe("the recorded history", () => {
  for (const seed of seeds(1, 2, 3))
    it(`matches an uninterrupted run after any mix of forward steps, reverse steps and inputs (seed ${seed})`, async () => {
      const { below, pick } = seededRandom(seed);
      let onStop = () => undefined;
      let printed = "";
      const debug = new Debugger(
        {
          stopped: () => onStop(),
          output: (channel, text) => channel === "stdout" && (printed += text),
        },
        serveJtag,
      );
      await debug.load({ program: TASKS });
      const { history } = debug.debuggee;
      const untilStop = (start) =>
        new Promise((resolve) => {
          onStop = resolve;
          start();
        });
      const randomBreakpoint = () =>
        pick([
          { kind: "function", name: "on_interrupt" },
          { kind: "function", name: "feed_watchdog", condition: "milliseconds % 3 == 0" },
          { kind: "data", id: "milliseconds", access: "write" },
          { kind: "data", id: "$PICSR", access: "readWrite" },
        ]);
      const untilRandomBreakpoint = (start) => {
        debug.breakpoints.set("test", [randomBreakpoint()]);
        return untilStop(start);
      };
      let inputs = [];
      /** Logs `action` for the reference run, dropping later inputs. `send` gives the debugger the same input. */
      const input = (action, send) => {
        inputs = [...inputs.filter(({ position }) => position <= history.now.position), { ...history.now, action }];
        send();
      };
      const actions = [
        () => untilStop(() => debug.runPlan((control) => stepInstruction(control, false))),
        () => untilStop(() => debug.runReversePlan(reverseStepInstruction)),
        () => untilStop(() => debug.runReversePlan(reverseStepLine)),
        () => untilRandomBreakpoint(() => debug.runPlan((control, stack) => stepLine(control, stack, true))),
        ...Array(4).fill(() => untilRandomBreakpoint(() => debug.runPlan((control) => control.resume()))),
        () => untilRandomBreakpoint(() => debug.runReversePlan((rewinder) => rewinder.reverseContinue())),
        () =>
          untilStop(() =>
            debug.runReversePlan((rewinder) =>
              goToMoment(rewinder, { cycles: below(history.end.cycles), position: 0 }, false),
            ),
          ),
        () => untilStop(() => runCommand(debug, "goto end")),
        () => {
          const bytes = Buffer.from(`text ${below(100)}`);
          input(
            (machine) => machine.send(bytes),
            () => debug.queueInput(bytes),
          );
        },
        () =>
          pick([
            () =>
              input(
                (machine) => machine.press("button0", 0.05),
                () => runCommand(debug, "button button0"),
              ),
            () =>
              input(
                (machine) => machine.reset("external"),
                () => debug.reset("external"),
              ),
            () => {
              const poke = ({ space }) => space.poke(0xffffe000, Uint8Array.of(seed));
              input(poke, () => debug.edit(() => poke(debug.target.machine)));
            },
          ])(),
      ];
      let stopsInThePast = 0;
      for (let count = 0; count < 80; count++) {
        await pick(actions)();
        stopsInThePast += Number(history.isReplaying);
        assert.equal(
          stateHash(debug.target.machine),
          stateHash(referenceRun(inputs, history.now).machine),
          `after action ${count}`,
        );
      }
      assert.ok(stopsInThePast > 10 && inputs.length > 0 && printed !== "");
    });

  describe("with a small memory budget", () => {
    it("thins out its checkpoints, and still replays to any cycle", () => {
      const image = snippet(
        "2: addi r5, r5, 1; lis r3, 0x10; li r4, 0x2000; mtctr r4; 1: stwu r3, 256(r3); stw r5, 4(r3); bdnz 1b; b 2b",
      );
      const { machine } = boot(image);
      const history = new History(machine, {}, 16);
      while (history.checkpoints.all.length < 5 || machine.time.cycles < 2e8) {
        history.runSlice();
        assert.ok(history.bytes <= 16 * 2 ** 20);
      }
      for (const cycles of [1e8, 1000, 1.9e8]) {
        Array.from(history.seek({ cycles, position: 0 }));
        const reference = boot(image).machine;
        reference.run(cycles);
        assert.equal(stateHash(machine), stateHash(reference));
      }
    });
  });
});
