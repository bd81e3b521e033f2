// Drives a flash device directly, as the bus would, with the command sequences of the data sheets.
import { DEVICES_SCHEMA } from "../../server/board/device-schema";
import { boot, snippet } from "../support/chip";

export const K = 1024;
const RAM = { name: "ram", type: "ram", select: "CS2", size: 256 * K };
let idleProgram;

/** A flash device as a board file would give it. */
export const flashSpec = (keys) => DEVICES_SCHEMA.parse([{ name: "f", type: "flash", select: "CS1", ...keys }])[0];

/** An idling machine with one flash device. `byteMode` picks the data sheet's addresses for a 16-bit chip on 8 bits. */
export function bench(keys, { byteMode = false, fill = undefined } = {}) {
  const spec = flashSpec(keys);
  const contents = fill === undefined ? [] : [{ address: 0, bytes: new Uint8Array(spec.size).fill(fill) }];
  idleProgram ??= snippet("nop");
  const chip = boot(idleProgram, { board: { devices: [RAM, { ...spec, contents }] } });
  return attach(chip, byteMode, keys.chips ?? (spec.width ?? 16) / 16);
}

export function attach(chip, byteMode, chips) {
  const { machine } = chip;
  const device = machine.wired.devices.find(({ wiring }) => wiring.type === "flash");
  const bytes = (device.width ?? 16) / 8;
  /** A value as each of the chips sends or takes it. */
  const each = (value) => Array.from({ length: chips }).reduce((all) => all * 2 ** ((8 * bytes) / chips) + value, 0);
  const read = (offset) => device.read(offset, bytes) >>> 0;
  const write = (offset, value) => device.write(offset, bytes, value);
  const send = (offset, ...codes) => codes.forEach((code) => write(offset, each(code)));
  const [first, second, query] = (byteMode ? [0xaaa, 0x555, 0xaa] : [0x555, 0x2aa, 0x55]).map((at) => at * bytes);
  const unlock = () => (send(first, 0xaa), send(second, 0x55));
  const command = (code) => (unlock(), send(first, code));
  return {
    ...chip,
    ...{ device, bytes, each, read, write, send, command },
    /** Reads an identifier or an entry of the query table, by its word address. */
    entry: (address, base = 0) => read(base + address * bytes * (byteMode ? 2 : 1)),
    query: () => send(query, 0x98),
    wait(microseconds) {
      const end = machine.time.seconds + microseconds / 1e6;
      while (machine.time.seconds < end) machine.run(machine.time.cycles + 50 + Math.floor(microseconds / 4));
    },
    amd: {
      identify: () => command(0x90),
      readArray: () => send(0, 0xf0),
      program: (offset, value) => (command(0xa0), write(offset, value)),
      erase: (offset) => (command(0x80), unlock(), send(offset, 0x30)),
      resume: () => send(0, 0x30),
    },
    intel: {
      identify: () => send(0, 0x90),
      readArray: () => send(0, 0xff),
      program: (offset, value) => (send(offset, 0x40), write(offset, value)),
      erase: (offset) => send(offset, 0x20, 0xd0),
      resume: () => send(0, 0xd0),
    },
  };
}
