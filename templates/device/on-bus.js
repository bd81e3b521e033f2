// A device on the external bus. It works as it is, and has two 32-bit registers:
//
//   offset 0  INPUT   reads the slider "level" of the Board page
//   offset 4  OUTPUT  holds what firmware writes, and shows it as the read-out "written"
//
// The script runs in a sandbox, with no files, network or host clock. Restart the session after you change it.
// @ts-check

const INPUT = 0;
const OUTPUT = 4;

/** @type {import("./mpc509-device").CreateDevice} */
export default function create(socket) {
  // Keep everything that changes in socket.words or socket.doubles, and not in variables.
  // Only that state goes back in time with the chip, and into snapshots.
  const output = socket.words(1, "output");

  // Scenarios can set the inputs and expect the outputs too.
  const level = socket.namedInput("level", { min: 0, max: 255, step: 1 });
  const showWritten = socket.namedOutput("written");

  // Declared registers appear in the Registers view and in expressions. Bit 0 is the most significant.
  socket.register("INPUT", { offset: INPUT, fields: { LEVEL: { bits: [24, 31], description: "The slider" } } });
  socket.register("OUTPUT", { offset: OUTPUT, description: "Holds what is written" });

  // The socket also has timers (socket.timer), pins (socket.output, socket.watch) and a console (socket.log).

  /** @param {number} offset */
  function peek(offset) {
    const word = offset < OUTPUT ? Math.round(level()) : output[0];
    return (word >>> (24 - 8 * (offset % 4))) & 0xff;
  }

  return {
    // The debugger reads one byte at a time with this, so it must change nothing.
    peek,

    // Firmware loads 1, 2 or 4 bytes. Side effects, such as clearing a flag, belong here.
    read(offset, size) {
      let value = 0;
      for (let i = 0; i < size; i++) value = (value << 8) | peek(offset + i);
      return value;
    },

    // Firmware stores 1, 2 or 4 bytes. Return "error" for a bus error.
    write(offset, size, value) {
      if (offset !== OUTPUT || size !== 4) {
        socket.warn(`ignored a ${size}-byte write at offset ${offset}: only OUTPUT can be written, as a whole word`);
        return;
      }
      output[0] = value;
      showWritten(value >>> 0);
    },

    // The chip has been reset.
    reset() {
      output[0] = 0;
      showWritten(0);
    },
  };
}
