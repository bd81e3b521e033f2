// A board with custom devices that declare named values and registers.
import { BUILT_IN_BOARDS, STARTER } from "../../emulator/board/built-in";

/**
 * CONTROL keeps what is written, except that 0xFFFF is refused. RESULT is the voltage in millivolts. A write to RESULT
 * makes the output `busy` 1 for 2 microseconds. IRQ1 is low above 4 V.
 */
function converter(socket) {
  const control = socket.words(1);
  const irq = socket.output("IRQ1");
  const changeCount = socket.words(1);
  const setChanges = socket.namedOutput("changes");
  const setBusy = socket.namedOutput("busy");
  const timer = socket.timer(() => setBusy(0));
  const voltage = socket.namedInput("voltage", { min: -1, max: 5, initial: 1, unit: "V" }, (value) => {
    setChanges(++changeCount[0]);
    irq(value > 4 ? 0 : undefined);
  });
  const fields = { ON: { bits: 0 }, GAIN: { bits: [14, 15], values: ["x1", "x2", "x4"] } };
  socket.register("CONTROL", { offset: 0, size: 2, fields });
  socket.register("RESULT", { offset: 4 });
  const word = (offset) => (offset < 4 ? control[0] << 16 : Math.round(voltage() * 1000));
  return {
    read: word,
    peek: (offset) => (word(offset) >> (24 - 8 * (offset % 4))) & 0xff,
    write(offset, _size, value) {
      if (value === 0xffff) return "error";
      if (offset === 0) control[0] = value;
      else {
        setBusy(1);
        timer.after(2e-6);
      }
      return undefined;
    },
  };
}

const sensor = (socket) => void socket.namedInput("top speed", { min: 0, max: 8000, unit: "rpm" });

/** The converter "adc" is at 0x40000000. */
export const CONVERTER_BOARD = {
  ...STARTER,
  devices: [
    ...STARTER.devices,
    { type: "custom", name: "adc", select: "CS1", size: 8, create: converter },
    { type: "custom", name: "Bob's no. 1", create: sensor },
  ],
  init: [...STARTER.init, { register: "CSBAR1", value: 0x4000_0000 }, { register: "CSOR1", value: 0x1005_4000 }],
};

/** Lets the enclosing suite launch with `board: "converter"`. */
export function withConverterBoard() {
  before(() => BUILT_IN_BOARDS.set("converter", CONVERTER_BOARD));
  after(() => BUILT_IN_BOARDS.delete("converter"));
}
