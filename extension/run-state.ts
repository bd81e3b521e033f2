/** The parts of a Debug Adapter Protocol response or event that the extension reads. */
export interface AdapterMessage {
  readonly event?: string;
  readonly command?: string;
  readonly success?: boolean;
  readonly message?: string;
  readonly body?: unknown;
}

/** The adapter sends no `continued` event for these requests: a successful response means that the chip is running. */
const RESUMING_REQUESTS = ["continue", "next", "stepIn", "stepOut", "stepBack", "reverseContinue"];

export const RUN_ENDED = "The run has ended.";

/**
 * Tracks whether a debug session can answer requests and whether its chip is running. VS Code's API tells neither, so
 * both are inferred from the adapter's responses and events. A failed request other than `launch` changes nothing.
 */
export class RunState {
  /** A message for the user that says why the chip cannot be read. Undefined while it can be. */
  unavailableReason?: string = "The chip is starting…";
  isRunning = false;
  /** The chip starts to run once both of these requests have succeeded, in either order. */
  private readonly pendingStartRequests = new Set(["launch", "configurationDone"]);

  update({ event, command = "", success, message }: AdapterMessage): void {
    if (event === "stopped" || event === "terminated") this.isRunning = false;
    else if (event === "continued") this.isRunning = true;
    else if (command === "launch" && !success) this.unavailableReason = `The chip did not start: ${message}`;
    if (!success) return;
    if (command === "launch") this.unavailableReason = undefined;
    if (command === "disconnect") {
      this.unavailableReason = RUN_ENDED;
      this.isRunning = false;
    }
    const hasStarted = this.pendingStartRequests.delete(command) && this.pendingStartRequests.size === 0;
    if (hasStarted || RESUMING_REQUESTS.includes(command)) this.isRunning = true;
  }
}
