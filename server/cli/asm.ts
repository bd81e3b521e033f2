import { assemble } from "../assembler/assembler";
import { OUTPUT_FORMATS } from "../assembler/output/formats";
import { type AssemblerOptions, createSource, MAX_SOURCE_BYTES } from "../assembler/sources";
import { AtomicFile } from "../common/atomic-file";
import { InputError, withErrorContext } from "../common/errors";
import { readInput } from "../common/files";
import { isElf } from "../program/elf-headers";
import { writeAll } from "./stdio";

const EXECUTABLE_MODE = 0o777;

export interface AsmOptions extends AssemblerOptions {
  readonly output: string;
  readonly format: keyof typeof OUTPUT_FORMATS;
  readonly origin?: number;
}

/** `mpc509 asm`: assembles and links sources into one output file. */
export function asm(paths: readonly string[], options: AsmOptions): void {
  const { output, format } = options;
  const sources = paths.map((path) => {
    const bytes = readInput(path, { mayBeEmpty: true, maxBytes: MAX_SOURCE_BYTES });
    if (bytes.length > 0 && isElf(bytes))
      throw new InputError(`${path}: this is an ELF file; only assembly sources can be linked`);
    return createSource(path, bytes);
  });
  const assembled = assemble(sources, options);
  if (!assembled.sections.some(({ traits, size }) => traits.allocated && !traits.noBits && size > 0)) {
    const problem = `${paths.length > 1 ? "the files hold" : "the file holds"} no code or data`;
    // An ELF file that has only symbols is allowed, because `--symbols` can use it.
    if (format !== "elf" || assembled.symbols.length === 0) throw new InputError(`${paths.join(", ")}: ${problem}`);
    writeAll(2, `${paths.join(", ")}: warning: ${problem}, only symbols\n`);
  }
  for (const warning of assembled.warnings) writeAll(2, `${warning}\n`);
  const content = withErrorContext(output, () => OUTPUT_FORMATS[format](assembled));
  // qemu-ppc runs only a file that is marked as executable.
  new AtomicFile(output, "-o", format === "elf" ? EXECUTABLE_MODE : undefined).finish(content);
}
