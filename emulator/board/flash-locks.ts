import { hasSector, setSector } from "./flash-array";
import { Command } from "./flash-intel-codes";
import type { FlashFamily } from "./flash-parts";

/** The name of the state that has a bit for each locked block. */
export const LOCKED_STATE = "locked";

/** The locks that keep the blocks of Intel flash from being programmed or erased. */
export class BlockLocks {
  /** `locked` and `lockedDown` are sector bitmaps. A block that is locked down stays locked until a reset. */
  constructor(
    private readonly kind: FlashFamily["locking"],
    private readonly locked: Int32Array,
    private readonly lockedDown: Int32Array,
  ) {
    this.reset();
  }

  reset(): void {
    if (this.kind === "instant") this.locked.fill(-1);
    this.lockedDown.fill(0);
  }

  isLocked(block: number): boolean {
    return hasSector(this.locked, block);
  }

  /** The block's lock status, as the read identifier command shows it. */
  status(block: number): number {
    return (this.isLocked(block) ? 1 : 0) | (hasSector(this.lockedDown, block) ? 2 : 0);
  }

  /** Obeys the second write of a lock command. Returns false if the chip has no such command. */
  change(block: number, code: Command): boolean {
    const isInstant = this.kind === "instant";
    if (code === Command.LockDown && isInstant) setSector(this.lockedDown, block, true);
    else if (code !== Command.Lock && code !== Command.Unlock) return false;
    if (code === Command.Unlock && !isInstant) this.locked.fill(0);
    else setSector(this.locked, block, code !== Command.Unlock || hasSector(this.lockedDown, block));
    return true;
  }
}
