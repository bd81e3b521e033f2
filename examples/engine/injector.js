// A fuel injector's driver. Firmware writes a time in microseconds, and the driver opens the injector for that long.
// @ts-check

/** The read-out falls to zero when no injection has come for this long. */
const IDLE_SECONDS = 0.25;

/** @type {import("./mpc509-device").CreateDevice} */
export default function create(socket) {
  const showPulse = socket.namedOutput("pulse", {
    unit: "ms",
    description: "How long the injector opens in each turn",
  });
  const microseconds = socket.words(1, "microseconds");
  const idle = socket.timer(() => setPulse(0), "idle");
  socket.register("PULSE", { offset: 0, description: "A write opens the injector for this many microseconds" });

  /** @param {number} value */
  function setPulse(value) {
    microseconds[0] = value;
    showPulse(value / 1000);
  }

  return {
    read: (offset, size) => (size === 4 ? microseconds[0] : "error"),
    write(offset, size, value) {
      if (size !== 4) return "error";
      setPulse(value >>> 0);
      idle.after(IDLE_SECONDS);
    },
    peek: (offset) => (microseconds[0] >>> (24 - 8 * offset)) & 0xff,
    reset: () => setPulse(0),
  };
}
