// Measures what a scripted device costs: for each access, and to start. To compare a board without scripts with an
// earlier build, set BASELINE to that build's dist/library.js.
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import type * as Library from "../../server/library";
import { median } from "./measure";

const LIBRARY = "dist/library.js";
const TURNS = 15;
/** lis r3, 0x4000; loop: lwz r4, 0(r3); addi r5, r5, 1; b loop */
const CODE = Buffer.from("3c604000" + "80830000" + "38a50001" + "4bfffff8", "hex");
const SCRIPT = `export default (socket) => {
  const count = socket.words(1);
  return { read: () => ++count[0], write() {}, peek: () => 0 };
};`;

function counter(socket: Library.Socket): Library.DeviceModel {
  const count = socket.words(1);
  return { read: () => ++count[0], write: () => undefined, peek: () => 0 };
}

function millisecondsOf(action: () => unknown): number {
  const startTime = performance.now();
  action();
  return performance.now() - startTime;
}

const load = (path: string): typeof Library => createRequire(__filename)(resolve(path)) as typeof Library;

function measure(name: string, library: string, device: Library.DeviceSpec, cycles: number): object {
  const { Machine, start, STARTER } = load(library);
  const board = {
    ...STARTER,
    devices: [...STARTER.devices, device],
    init: [...STARTER.init, { register: "CSBAR1", value: 0x4000_0000 }, { register: "CSOR1", value: 0x1005_4000 }],
  };
  const [first, ...later] = Array.from({ length: 6 }, () => millisecondsOf(() => new Machine(board)));
  const machine = new Machine(board);
  start(machine, { segments: [{ address: 0x2000, bytes: CODE }], entry: 0x2000 });
  const microseconds = Array.from({ length: TURNS }, () => {
    const before = machine.cpu.gpr[5];
    const elapsed = millisecondsOf(() => machine.run(machine.time.cycles + cycles));
    if (machine.halted) throw new Error(`${name}: the machine has halted`);
    return (1000 * elapsed) / (machine.cpu.gpr[5] - before);
  });
  return {
    name,
    "first machine (ms)": Math.round(first),
    "later machines (ms)": Math.round(median(later)),
    "access (µs)": Number(median(microseconds).toFixed(2)),
  };
}

export function benchScripts(folder: string): void {
  const wiring = { name: "counter", select: "CS1", size: 4 } as const;
  const custom = { ...wiring, type: "custom", create: counter } as const;
  const boardPath = join(folder, "board.mpc509.json");
  writeFileSync(join(folder, "counter.js"), SCRIPT);
  writeFileSync(boardPath, JSON.stringify({ devices: [{ ...wiring, type: "script", file: "counter.js" }] }));
  const { BASELINE } = process.env;
  console.table([
    ...(BASELINE ? [measure("no script, baseline", BASELINE, custom, 300_000)] : []),
    measure("no script", LIBRARY, custom, 300_000),
    measure("script", LIBRARY, load(LIBRARY).readBoardFile(boardPath).devices[0], 10_000),
  ]);
}
