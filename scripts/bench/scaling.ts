// Measures the time and memory of loading each kind of input, at a typical size and at ten times that size.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { CLI, measureCommand } from "./measure";

/** Writes an input of `scale` times the typical size, and returns the arguments that make `mpc509` load it. */
type InputGenerator = (scale: number) => string[];

const generateLines = (count: number, generateLine: (n: number) => string): string =>
  Array.from({ length: count }, (_, n) => `${generateLine(n)}\n`).join("");

export function benchScaling(folder: string): void {
  const program = resolve("examples", "blink", "blink.elf");

  function writeInput(name: string, text: string): string {
    const path = join(folder, name);
    writeFileSync(path, text);
    return path;
  }

  function generateImage(format: string, scale: number): string[] {
    const source = writeInput("fill.s", `.fill ${scale * 1e5}, 4, 7`);
    const image = join(folder, `image.${format}`);
    execFileSync(process.execPath, [CLI, "asm", source, "--format", format, "-o", image]);
    return ["run", image, "--max-cycles=0"];
  }

  const generators: Record<string, InputGenerator> = {
    "S-record of 400 KB": (scale) => generateImage("srec", scale),
    "Intel HEX of 400 KB": (scale) => generateImage("hex", scale),
    "ELF of 400 KB": (scale) => generateImage("elf", scale),
    "50,000 symbols": (scale) => {
      const nmOutput = generateLines(scale * 5e4, (n) => `${(4 * n).toString(16).padStart(8, "0")} T f${n}`);
      return ["run", program, "--max-cycles=0", "--symbols", writeInput("symbols", nmOutput)];
    },
    "20,000 lines of assembly": (scale) => {
      const source = generateLines(scale * 1e4, (n) => `label${n}: addi r3, r3, ${n % 999}\n bne label${n}`);
      return ["asm", writeInput("source.s", source), "-o", join(folder, "source.elf")];
    },
    "2,000 steps of a scenario": (scale) => {
      const steps = Array<object>(scale * 2000).fill({ after: "1us", expect: "$SCCR != 1" });
      return ["test", writeInput("scenario", JSON.stringify({ program, steps }))];
    },
  };
  console.table(
    Object.entries(generators).map(([input, generate]) => {
      const typical = measureCommand(generate(1));
      const tenfold = measureCommand(generate(10));
      return {
        input,
        seconds: typical.seconds,
        MB: typical.megabytes,
        "ten times: seconds": tenfold.seconds,
        "ten times: MB": tenfold.megabytes,
      };
    }),
  );
}
