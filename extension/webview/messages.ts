import type { Answer, RegisterWrites } from "../../server/views/dry-run";
import type { MemoryMap } from "../../server/views/memory-map";
import type { Mark, Stretch, Timeline } from "../../server/views/timeline";

export const PAGE_BYTES = 512;

/** For each page: what it asks to see, what it is sent, and what it can have done. */
export interface Pages {
  map: {
    query: { probe?: string; writes?: RegisterWrites };
    /** Text in place of the answers says why the address is none. */
    content: { map: MemoryMap; answers: Answer[] | string; isLive: boolean };
    action: { open?: number; isCode?: boolean; copy?: string; apply?: RegisterWrites };
  };
  memory: {
    query: { address: string; mode: "bytes" | "halves" | "words" | "code" };
    content: {
      start: number;
      /** Null where nothing answers. */
      bytes: (number | null)[];
      instructions: { address: string; instruction: string; instructionBytes?: string; symbol?: string }[];
    };
    action: never;
  };
  timeline: { query: { stretch?: Stretch }; content: Timeline; action: Pick<Mark, "moment" | "isInside"> };
}

export interface Update<Name extends keyof Pages> {
  readonly query: Pages[Name]["query"];
  readonly content?: Pages[Name]["content"];
  readonly error?: string;
}
