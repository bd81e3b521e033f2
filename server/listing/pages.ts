// The listing of code that has no source, and the names that a user gives to its addresses. A listing is cut into pages
// of 64 KB, with one line for each word after a fixed header, so this file converts between paths, lines and addresses
// by arithmetic alone. listing.ts writes a page's text, with labels.ts and annotations.ts. names-file.ts keeps the
// user's names and comments. source.ts writes assembly that gives the same bytes again, and ghidra.ts exports the names.
import type { Segment } from "../../emulator/core/image";
import { hexDigits } from "../../emulator/util/format";

export const PAGE_BYTES = 0x1_0000;
const HEADER_LINES = 3;
const NAMES_FILE_SUFFIX = ".mpc509-names.json";

export const namesPathOf = (program: string): string => program + NAMES_FILE_SUFFIX;

/** The first address of the page that holds an address. */
export const pageOf = (address: number): number => address - (address % PAGE_BYTES);

/** Such as `FFF00000.lst`. */
export const pageFileName = (address: number): string => `${hexDigits(pageOf(address)).toUpperCase()}.lst`;

/** `PROGRAM/FFF00000.lst`. No such file can exist, since PROGRAM is a file. */
export const pagePath = (program: string, address: number): string => `${program}/${pageFileName(address)}`;

/** The reverse of `pagePath`. Either kind of slash and any letter case are accepted. */
export function parsePagePath(path: string): { program: string; page: number } | undefined {
  const match = /^(.+)[/\\]([\da-f]{4}0000)\.lst$/is.exec(path);
  return match ? { program: match[1], page: parseInt(match[2], 16) } : undefined;
}

/** The line that holds an address, within its page. Lines count from 1. */
export const lineOfAddress = (address: number): number => HEADER_LINES + 1 + ((address % PAGE_BYTES) >> 2);

/** Undefined for a line of the header, or one past the end of the page. */
export function addressOfLine(page: number, line: number): number | undefined {
  const offset = 4 * (line - HEADER_LINES - 1);
  return Number.isInteger(line) && offset >= 0 && offset < PAGE_BYTES ? page + offset : undefined;
}

/** The pages that hold any byte of the segments, in order. */
export function pagesOf(segments: readonly Segment[]): number[] {
  const pages = new Set<number>();
  for (const { address, bytes } of segments.filter((segment) => segment.bytes.length > 0))
    for (let page = pageOf(address); page < address + bytes.length; page += PAGE_BYTES) pages.add(page);
  return [...pages].sort((a, b) => a - b);
}
