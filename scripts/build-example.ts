// Rebuilds the example's ELF file, which is checked in so that users need no cross compiler.
import { execFileSync } from "node:child_process";
import { join, resolve } from "node:path";

const folder = resolve(__dirname, "..", "examples", "blink");
const output = resolve(process.argv.at(2) ?? join(folder, "blink.elf"));
const flags =
  "-mcpu=505 -O0 -g -Wall -ffreestanding -fno-pie -no-pie -nostdlib -static -fno-asynchronous-unwind-tables -Wl,--build-id=none,--nmagic -T flash.ld";

// The recorded source paths are made relative, so that they hold in any clone.
execFileSync(
  "powerpc-linux-gnu-gcc",
  [...flags.split(" "), `-fdebug-prefix-map=${folder}=.`, "start.S", "main.c", "board.c", "-o", output],
  {
    cwd: folder,
    env: { ...process.env, PWD: folder },
    stdio: "inherit",
  },
);
