// `npm run example`: rebuilds the examples' ELF files, which are checked in so that users need no cross compiler.
// An optional argument names another folder to write them to.
import { execFileSync } from "node:child_process";
import { join, resolve } from "node:path";

const SOURCES_BY_EXAMPLE = {
  blink: ["start.S", "main.c", "board.c"],
  tasks: ["start.S", "main.c", "chip.c"],
  stray: ["../blink/start.S", "main.c", "../blink/board.c"],
  engine: ["../blink/start.S", "main.c", "../blink/board.c"],
};
const GCC_FLAGS =
  "-mcpu=505 -O0 -g -Wall -ffreestanding -fno-pie -no-pie -nostdlib -static -fno-asynchronous-unwind-tables -Wl,--build-id=none,--nmagic -T ../flash.ld";

const outputFolder = process.argv.at(2);
for (const [name, sources] of Object.entries(SOURCES_BY_EXAMPLE)) {
  const folder = resolve(__dirname, "..", "examples", name);
  const output = resolve(join(outputFolder ?? folder, `${name}.elf`));
  // The prefix map makes the source paths in the DWARF relative, so that they are valid in any clone. GCC takes the
  // directory that it records from PWD.
  execFileSync(
    "powerpc-linux-gnu-gcc",
    [...GCC_FLAGS.split(" "), `-fdebug-prefix-map=${folder}=.`, ...sources, "-o", output],
    {
      cwd: folder,
      env: { ...process.env, PWD: folder },
      stdio: "inherit",
    },
  );
}
