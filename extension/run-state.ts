/** The parts of a Debug Adapter Protocol response or event that the extension reads. */
export interface AdapterMessage {
  readonly event?: string;
  readonly command?: string;
  readonly success?: boolean;
  readonly message?: string;
  readonly body?: unknown;
}

/** The protocol has no event for a move that the editor asks for: the successful response says that the chip runs. */
const MOTIONS = ["continue", "next", "stepIn", "stepOut", "stepBack", "reverseContinue"];

export const RUN_ENDED = "The run has ended.";

/** What a debug session's chip is doing, worked out from what its adapter sends. A refused request changes nothing. */
export class RunState {
  /** Why the session has no chip to show, in words. Undefined while it has one. */
  unavailable?: string = "The chip is starting…";
  isRunning = false;
  /** The chip starts when both have succeeded. */
  private readonly awaited = new Set(["launch", "configurationDone"]);

  update({ event, command = "", success, message }: AdapterMessage): void {
    if (event === "stopped" || event === "terminated") this.isRunning = false;
    else if (event === "continued") this.isRunning = true;
    else if (command === "launch" && !success) this.unavailable = `The chip did not start: ${message}`;
    if (!success) return;
    if (command === "launch") this.unavailable = undefined;
    if (command === "disconnect") [this.unavailable, this.isRunning] = [RUN_ENDED, false];
    const hasStarted = this.awaited.delete(command) && this.awaited.size === 0;
    if (hasStarted || MOTIONS.includes(command)) this.isRunning = true;
  }
}
