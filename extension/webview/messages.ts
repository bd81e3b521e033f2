// The messages between the webview pages and the extension.
import type { ProbeResult, RegisterWrites } from "../../server/views/dry-run";
import type { MemoryMap } from "../../server/views/memory-map";
import type { Mark, Timeline, TimeRange } from "../../server/views/timeline";

/** How much the Memory page shows at a time. */
export const BYTES_PER_PAGE = 512;
export const BYTES_PER_ROW = 16;

/**
 * The message types of each page. A page sends a `query` to say what it wants to show, and an `action` to have the
 * extension do something. The extension responds to every message, and to every change of the chip, with `content`.
 */
export interface Pages {
  map: {
    query: {
      /** The address or expression under "What happens at this address?". */
      probe?: string;
      /** The chip-select design to preview. */
      writes?: RegisterWrites;
    };
    content: {
      map: MemoryMap;
      /** A string is an error message: the query's `probe` is not a valid address. */
      probeResults: ProbeResult[] | string;
      isDebugging: boolean;
    };
    action: { showAddress?: number; isCode?: boolean; copyText?: string; applyWrites?: RegisterWrites };
  };
  memory: {
    query: { address: string; mode: "bytes" | "halves" | "words" | "code" };
    /** In "code" mode only `instructions` is filled in, and in the other modes only `bytes`. */
    content: {
      start: number;
      /** A byte that cannot be read is null. */
      bytes: (number | null)[];
      instructions: { address: string; instruction: string; instructionBytes?: string; symbol?: string }[];
    };
    action: never;
  };
  timeline: {
    query: { stretch?: TimeRange };
    content: Timeline;
    /** Moves the debugger to the mark that was clicked. */
    action: Pick<Mark, "moment" | "isInside">;
  };
}

/** What the extension sends to a page: the query that it answers, with either the content or an error message. */
export interface PageUpdate<Name extends keyof Pages> {
  readonly query: Pages[Name]["query"];
  readonly content?: Pages[Name]["content"];
  readonly error?: string;
}
