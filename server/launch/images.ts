// Reads the files of `--image`, which are loaded along with the main program.
import { segmentsContain } from "../../emulator/core/image";
import { hex } from "../../emulator/util/format";
import { InputError } from "../common/errors";
import { describeOverlap } from "../program/elf-layout";
import { type Program, readProgram } from "../program/program";
import type { LaunchOptions } from "./options";

function checkForOverlaps(images: readonly Program[]): void {
  for (const image of images)
    for (const other of images.filter((each) => each !== image)) {
      const overlap = image.segments.find(({ address }) => segmentsContain(other.segments, address));
      if (overlap) throw new InputError(`${image.path}: it overlaps ${other.path} at ${hex(overlap.address)}`);
    }
}

/** Returns the further images, after `first`. No two of them may overlap. */
export function readImages(options: LaunchOptions, ...first: Program[]): Program[] {
  const images = [
    ...first,
    ...(options.images ?? []).map((each) => readProgram(each.program, each.loadAddress, options)),
  ];
  checkForOverlaps(images);
  return images;
}

/** Like `readImages`, but also refuses an ELF file that gives one address two values. */
export function readLoadableImages(options: LaunchOptions, ...first: Program[]): Program[] {
  const images = readImages(options, ...first);
  for (const { path, elf } of images) {
    const overlap = elf && describeOverlap(elf.contents());
    if (overlap) throw new InputError(`${path}: ${overlap}`);
  }
  return images;
}
