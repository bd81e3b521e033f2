// A device that is off the bus, such as a sensor. It works as it is: it drives a square wave on a pin, at the
// frequency of its slider on the Board page, and counts the pulses.
//
// The script runs in a sandbox, with no files, network or host clock. Restart the session after you change it.
// @ts-check

const PIN = "IRQ5";

/** @type {import("./mpc509-device").CreateOffBusDevice} */
export default function create(socket) {
  // Keep everything that changes in socket.words or socket.doubles, and not in variables.
  // Only that state goes back in time with the chip, and into snapshots.
  const edges = socket.doubles(1, "edges");

  // socket.output drives a pin of the chip, and socket.watch follows one.
  const drive = socket.output(PIN, "signal");
  // A timer fires once, in chip time.
  const timer = socket.timer(toggle, "timer");

  // Scenarios can set the inputs and expect the outputs too. The last argument is called when the input changes.
  const frequency = socket.namedInput("frequency", { min: 0, max: 1000, step: 1, unit: "Hz" }, scheduleEdge);
  const showPulses = socket.namedOutput("pulses");

  function scheduleEdge() {
    if (frequency() > 0) timer.after(0.5 / frequency());
    else timer.cancel();
  }

  function toggle() {
    edges[0]++;
    drive(edges[0] % 2 === 0 ? 1 : 0);
    showPulses(Math.floor(edges[0] / 2));
    scheduleEdge();
  }

  scheduleEdge();
  return {
    // The chip has been reset. The world around it need not be.
    reset() {},
  };
}
