import type { ViewRequests } from "../views/requests";
import type { HistoryRequests } from "./history";

/** The requests that the extension sends to the adapter. Only those that say so change a run. */
export interface CustomRequests extends ViewRequests, HistoryRequests {
  /** Sets the data breakpoints of the Registers view. */
  "mpc509/watchRegisters": (args: { watches: { name: string; access: "read" | "write" | "readWrite" }[] }) => void;
  /** Switches between hex and decimal: for the value with this expression, or else for all. */
  "mpc509/toggleHex": (args: { expression?: string }) => void;
  /**
   * From now on, a `restart` that cannot load its files succeeds, keeps the run as it is, and gives the reason as important
   * output. VS Code needs this: after a refused `restart` it keeps the session on screen but drops all the adapter's messages.
   */
  "mpc509/tolerateFailedRestart": () => void;
  /** Changes the run: types into the UART. */
  "mpc509/input": (args: { text: string }) => void;
}
