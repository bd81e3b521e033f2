import type { BoardDrawing } from "../../../server/views/board-drawing";
import type { PinGroup } from "../../../server/views/pins";
import type { InputChange } from "./input-sender";

export interface BoardPage {
  query: { pinGroup?: PinGroup };
  content: {
    board: BoardDrawing;
    isDebugging: boolean;
    /** The token of the last change to an input that `board` includes, or that has failed. */
    inputToken?: string;
  };
  action:
    | { kind: "press"; name: string }
    /** Lets go of the button that the page is holding down. */
    | { kind: "release" }
    /** "z" stops driving the pin. */
    | { kind: "drive"; pin: string; level: 0 | 1 | "z" }
    | ({ kind: "input" } & InputChange)
    /** Opens a device's memory or, if it has no address, the memory map. */
    | { kind: "open"; address?: number };
}

export type SendAction = (action: BoardPage["action"]) => void;

/** The pins that the page shows until the user chooses others. */
export const FIRST_PIN_GROUP: PinGroup = "Interrupts";
