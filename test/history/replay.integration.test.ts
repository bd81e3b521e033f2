import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { runCommand } from "../../server/debugger/commands/commands";
import { Debugger } from "../../server/debugger/debugger";
import { backInstruction, backLine, goTo } from "../../server/debugger/reverse/stepping-back";
import { stepInstruction, stepLine } from "../../server/debugger/stepping";
import { History } from "../../server/history/history";
import { readProgram } from "../../server/program/program";
import { boot, snippet } from "../support/chip";
import { GCC, needs, seededRandom, seeds, TASKS } from "../support/tools";

const digest = ({ state }) => createHash("sha1").update(state.bytes).digest("hex");

/** The interpreter, from power-on, with no history and no debugger. */
function straightRun(inputs, goal) {
  const { machine, output } = boot(readProgram(TASKS), { engine: "interpreter", semihosting: false });
  for (const { cycles, position, action } of [...inputs.filter((input) => input.position <= goal.position), goal]) {
    machine.run(cycles);
    while (machine.time.position < position) machine.step();
    action?.(machine);
  }
  return { machine, output: output().toString() };
}

describe("history", () => {
  for (const seed of seeds(1, 3))
    it(`arrives where a straight run does, after any mix of moves and inputs (seed ${seed})`, async () => {
      const { below, pick } = seededRandom(seed);
      let [onStop, printed] = [() => undefined, ""];
      const debug = new Debugger({
        stopped: () => onStop(),
        output: (channel, text) => channel === "stdout" && (printed += text),
      });
      await debug.load({ program: TASKS });
      const { history } = debug.debuggee;
      const moved = (start) => new Promise((resolve) => ((onStop = resolve), start()));
      const breakAt = (...wishes) => debug.breakpoints.set("test", wishes);
      const wish = () =>
        pick([
          { kind: "function", name: "on_interrupt" },
          { kind: "function", name: "feed_watchdog", condition: "milliseconds % 3 == 0" },
          { kind: "data", id: "milliseconds", access: "write" },
          { kind: "data", id: "$PICSR", access: "readWrite" },
        ]);
      let inputs = [];
      const input = (action, give) => {
        inputs = [...inputs.filter(({ position }) => position <= history.now.position), { ...history.now, action }];
        give();
      };
      const moves = [
        () => moved(() => debug.move((runner) => stepInstruction(runner, false))),
        () => moved(() => debug.travel(backInstruction)),
        () => moved(() => debug.travel(backLine)),
        () => (breakAt(wish()), moved(() => debug.move((runner, stack) => stepLine(runner, stack, true)))),
        ...Array(4).fill(() => (breakAt(wish()), moved(() => debug.move((runner) => runner.resume())))),
        () => (breakAt(wish()), moved(() => debug.travel((rewinder) => rewinder.reverse()))),
        () =>
          moved(() =>
            debug.travel((rewinder) => goTo(rewinder, { cycles: below(history.end.cycles), position: 0 }, false)),
          ),
        () => moved(() => runCommand(debug, "goto end")),
        () => {
          const bytes = Buffer.from(`text ${below(100)}`);
          input(
            (machine) => machine.send(bytes),
            () => debug.type(bytes),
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
      let inThePast = 0;
      for (let count = 0; count < 80; count++) {
        await pick(moves)();
        inThePast += Number(history.isPast);
        assert.equal(
          digest(debug.target.machine),
          digest(straightRun(inputs, history.now).machine),
          `after move ${count}`,
        );
      }
      assert.ok(inThePast > 10 && inputs.length > 0 && printed !== "");
    });

  describe("with a small budget", () => {
    needs(GCC);
    it("thins its checkpoints, and still reaches any moment that it has", () => {
      const image = snippet(
        "2: addi r5, r5, 1; lis r3, 0x10; li r4, 0x2000; mtctr r4; 1: stwu r3, 256(r3); stw r5, 4(r3); bdnz 1b; b 2b",
      );
      const { machine } = boot(image);
      const history = new History(machine, {}, 16);
      while (history.checkpoints.all.length < 5 || machine.time.cycles < 2e8) {
        history.slice();
        assert.ok(history.bytes <= 16 * 2 ** 20);
      }
      for (const cycles of [1e8, 1000, 1.9e8]) {
        Array.from(history.seek({ cycles, position: 0 }));
        const straight = boot(image).machine;
        straight.run(cycles);
        assert.equal(digest(machine), digest(straight));
      }
    });
  });
});
