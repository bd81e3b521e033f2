// Tells the user when firmware is waiting for a register that the board only stubs, and how to end the wait.
import { hex } from "../../emulator/util/format";
import { explainWait, findRegisterWait, type RegisterWait } from "../board/auto/register-wait";
import { messageOf } from "../common/errors";
import type { LaunchResult } from "../launch/options";

/** A running chip is first examined after this many cycles, and then each time that the run has doubled in length. */
const FIRST_CHECK_CYCLES = 20_000_000;

function formatWait(wait: RegisterWait): string {
  const { address, remedy } = wait;
  const text = `The firmware seems to be waiting: ${explainWait(wait)}`;
  if (!remedy) return `${text}.\n`;
  const command = `.stub ${hex(address - (address % 4))} ${hex(remedy.word)}`;
  return `${text} in the board file.\nTo try that value now, enter this in the Debug Console: ${command}\n`;
}

export class WaitReporter {
  private nextCheck: number;
  /** The loops that have been reported while the chip ran, by address. */
  private readonly reported = new Set<number>();

  constructor(
    private readonly launched: LaunchResult,
    private readonly print: (text: string) => void,
  ) {
    this.nextCheck = launched.machine.time.cycles + FIRST_CHECK_CYCLES;
  }

  onPause(): void {
    const wait = this.findWait();
    if (wait) this.print(formatWait(wait));
  }

  /** Unasked, only a wait that cannot time out is reported, and only once. */
  onRunning(): void {
    const { cycles } = this.launched.machine.time;
    if (cycles < this.nextCheck) return;
    this.nextCheck = 2 * cycles;
    const wait = this.findWait();
    if (!wait?.isEndless || !wait.remedy || this.reported.has(wait.pc)) return;
    this.reported.add(wait.pc);
    this.print(formatWait(wait));
  }

  /** This is only advice, so a failure must not end the session. */
  private findWait(): RegisterWait | undefined {
    try {
      return findRegisterWait(this.launched.machine, this.launched.originalOptions);
    } catch (error) {
      this.print(`warning: the search for a wait on a register failed: ${messageOf(error)}\n`);
      return undefined;
    }
  }
}
