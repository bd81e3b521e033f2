// Breakpoints on the lines of a listing.
import { basename } from "node:path";
import { segmentsContain } from "../../../emulator/core/image";
import { InputError } from "../../common/errors";
import { listingOf } from "../../inspect/listing/live-listing";
import { canonicalPath } from "../../launch/source-paths";
import type { Target } from "../../launch/target";
import { addressOfLine, parsePagePath } from "../../listing/pages";
import type { BreakpointLocation } from "../../program/debug-info";

/** Returns undefined if `path` is not a page of a listing. */
export function resolveListingLine(target: Target, path: string, line: number): BreakpointLocation[] | undefined {
  const parsed = parsePagePath(path);
  // A real source may have a name like a page's.
  if (!parsed || target.info.lines.files.has(path)) return undefined;
  const loaded = [target.programPath, ...target.images.map((image) => image.path)];
  if (!loaded.map((each) => canonicalPath(each)).includes(canonicalPath(parsed.program)))
    throw new InputError(`This is the listing of ${basename(parsed.program)}, which this session does not run.`);
  const address = addressOfLine(parsed.page, line);
  if (address === undefined) throw new InputError("This line of the listing has no address.");
  return [{ address, source: { file: path, line } }];
}

/** What is code is only a guess, and RAM may get its code later. So such a breakpoint is set, with a warning. */
export function describeListingDoubt(target: Target, address: number): string | undefined {
  const { map } = listingOf(target);
  if (map.isCode(address)) return undefined;
  return segmentsContain(map.segments, address)
    ? "This word seems to be data, and stops the chip only if it is run. To stop at an access, use a data breakpoint."
    : "No code is known at this address yet. The chip stops only if code is put here and run.";
}
