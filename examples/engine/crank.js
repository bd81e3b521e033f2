// A crank sensor on a "36-1" wheel: a tooth every 10 degrees, with one left out to mark the start of a turn.
// Each tooth pulls IRQ2 low as it passes.
// @ts-check

const TEETH = 36;
/** The wheel moves in half teeth: a tooth, and then the space after it. */
const STEPS = 2 * TEETH;
const MISSING_TOOTH_STEP = STEPS - 2;

/** @type {import("./mpc509-device").CreateOffBusDevice} */
export default function create(socket) {
  const drive = socket.output("IRQ2", "signal");
  const step = socket.words(1, "step");
  const timer = socket.timer(turn, "timer");
  const speed = socket.namedInput("speed", { min: 0, max: 7000, initial: 900, step: 50, unit: "rpm" }, scheduleStep);

  function scheduleStep() {
    if (speed() > 0) timer.after(60 / speed() / STEPS);
    else timer.cancel();
  }

  function turn() {
    step[0] = (step[0] + 1) % STEPS;
    const isTooth = step[0] % 2 === 0 && step[0] !== MISSING_TOOTH_STEP;
    drive(isTooth ? 0 : 1);
    scheduleStep();
  }

  scheduleStep();
  // There is no `reset`, because the engine keeps turning when the chip resets.
  return {};
}
