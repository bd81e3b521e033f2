import type { ViewRequests } from "../views/requests";
import type { BoardRequests } from "./board";
import type { HistoryRequests } from "./history";
import type { ListingRequests } from "./listing";
import type { LiveWatchRequests } from "./live-watch";
import type { MemoryPageRequests } from "./memory-page";
import type { RegisterRequests } from "./register-requests";
import type { RunStatusRequests } from "./run-status";

/** The extension's own requests, beyond standard DAP. None changes the run unless its comment says so. */
export interface CustomRequests
  extends
    ViewRequests,
    BoardRequests,
    HistoryRequests,
    ListingRequests,
    LiveWatchRequests,
    MemoryPageRequests,
    RegisterRequests,
    RunStatusRequests {
  /** Sets the data breakpoints of the Registers view. */
  "mpc509/watchRegisters": (args: { watches: { name: string; access: "read" | "write" | "readWrite" }[] }) => void;
  /** Switches between hex and decimal display, for the value of `expression` or, without one, for all values. */
  "mpc509/toggleHex": (args: { expression?: string }) => void;
  /**
   * Makes any later `restart` that cannot load its files succeed, leave the run as it is, and report the reason as
   * output of category "important". VS Code needs this: after a failed `restart` it keeps the session on screen, but
   * ignores all the adapter's messages.
   */
  "mpc509/tolerateFailedRestart": () => void;
  /** Changes the run: sends text to the UART, or to semihosted reads. */
  "mpc509/input": (args: { text: string }) => void;
}
