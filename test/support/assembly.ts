import { readFileSync } from "node:fs";
import { assemble as assembleSources } from "../../server/assembler/assembler";
import { OUTPUT_FORMATS } from "../../server/assembler/output/formats";
import { createSource } from "../../server/assembler/sources";
import { binutil, GCC, scratchFile, tool } from "./tools";

const ORIGIN = 0x20000;

/** Assembles and links with the built-in assembler. `bytes` in the result is the raw image. */
export function assembleText(text, { name = "source.s", ...options } = {}) {
  const assembled = assembleSources([createSource(scratchFile(name, text), Buffer.from(text))], {
    origin: ORIGIN,
    ...options,
  });
  return { ...assembled, bytes: Buffer.from(OUTPUT_FORMATS.bin(assembled)) };
}

/** Returns the raw image from GNU as and ld, with the sections back to back as the built-in linker places them. */
export function assembleTextWithGnu(text, { name = "source.s", regnames = true } = {}) {
  const [object, image] = [scratchFile("source.o"), scratchFile("image.bin")];
  const script = scratchFile(
    "link.ld",
    `SECTIONS { . = ${ORIGIN}; .text : { *(.text) } .rodata : { *(.rodata) } .data : { *(.data) } .sdata : { *(.sdata) } .sbss : { *(.sbss) *(.scommon) } .bss : { *(.bss) *(COMMON) } }`,
  );
  tool(GCC, "-mcpu=505", "-c", `-Wa,-W,-mppc${regnames ? ",-mregnames" : ""}`, scratchFile(name, text), "-o", object);
  const elf = scratchFile("image.elf");
  binutil("ld", "-T", script, "-e", "0", "--no-warn-rwx-segments", object, "-o", elf);
  binutil("objcopy", "-O", "binary", elf, image);
  return readFileSync(image);
}

/** Splits bytes into words in hex, which give a readable diff. */
export const hexWords = (bytes) => bytes.toString("hex").match(/.{1,8}/g);
