// What the tests of inferred boards share.
import { Machine } from "../../emulator/machine";
import { start } from "../../emulator/start";

export const rawImage = (address, bytes) => ({ segments: [{ address, bytes }], entry: address });

/** Runs an image on a board, and returns the machine, what it printed and its warnings. */
export function runOnBoard(board, image, mode, cycles = 1_000_000) {
  let output = "";
  const warnings: string[] = [];
  const machine = new Machine(board, {
    host: { write: (_, bytes) => (output += Buffer.from(bytes).toString()), read: () => new Uint8Array() },
    onWarning: ({ message }) => warnings.push(message),
  });
  start(machine, image, mode);
  machine.run(cycles);
  return { machine, output, warnings };
}
