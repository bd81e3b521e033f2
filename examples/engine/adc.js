// A 10-bit analogue-to-digital converter, wired to the throttle's position sensor.
// @ts-check

const CONTROL = 0;
const RESULT = 4;
const START = 0x1;
const BUSY = 0x2;
const FULL_SCALE = 1023;
const CONVERSION_SECONDS = 20e-6;

/** @type {import("./mpc509-device").CreateDevice} */
export default function create(socket) {
  const throttle = socket.namedInput("throttle", { min: 0, max: 100, step: 1, unit: "%" });

  // State from the socket goes back in time with the chip, and into snapshots.
  const sample = socket.words(1, "sample");
  const result = socket.words(1, "result");
  const conversion = socket.timer(() => {
    result[0] = sample[0];
  }, "conversion");

  socket.register("CONTROL", {
    offset: CONTROL,
    description: "Control and status",
    fields: {
      BUSY: { bits: 30, description: "A conversion is in progress", values: ["idle", "converting"] },
      START: { bits: 31, description: "Write 1 to sample the input and convert it" },
    },
  });
  socket.register("RESULT", {
    offset: RESULT,
    description: "The last finished conversion",
    fields: { VALUE: { bits: [22, 31], description: "0 with the throttle closed, and 1023 with it wide open" } },
  });

  /** @param {number} offset */
  const wordAt = (offset) => (offset >= RESULT ? result[0] : conversion.pending ? BUSY : 0);

  return {
    // The converter takes only whole words, and answers anything else with a bus error.
    read: (offset, size) => (size === 4 ? wordAt(offset) : "error"),
    write(offset, size, value) {
      if (size !== 4) return "error";
      if (offset !== CONTROL || !(value & START)) return;
      sample[0] = Math.round((throttle() / 100) * FULL_SCALE);
      conversion.after(CONVERSION_SECONDS);
    },
    peek: (offset) => (wordAt(offset) >>> (24 - 8 * (offset % 4))) & 0xff,
    reset() {
      conversion.cancel();
      result[0] = 0;
    },
  };
}
