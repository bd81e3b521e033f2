import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { GDB, QEMU, scratchFile, tool, waitUntil } from "./tools";

/** Runs GDB's commands on a program in QEMU, and returns GDB's output. */
export async function runGdb(elf, commands) {
  const socket = scratchFile("socket");
  const qemu = spawn(QEMU, ["-cpu", "mpc509", "-g", socket, elf]);
  try {
    await waitUntil(() => existsSync(socket));
    return tool(
      GDB,
      "-nx",
      "-batch",
      ...[`target remote ${socket}`, ...commands].flatMap((each) => ["-ex", each]),
      elf,
    );
  } finally {
    qemu.kill();
  }
}
