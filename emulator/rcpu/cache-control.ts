import { caution } from "../core/causes";
import { Page } from "../siu/page-table";
import { fieldOf } from "../spec/register";
import { ICADR, ICCST, ICDAT } from "../spec/registers/cache";
import { hex } from "../util/format";
import { MISS } from "./cache";
import type { Cpu } from "./cpu";

const { CMD, IEN, CCER1, CCER2 } = ICCST.fields;

/** The values of ICCST[CMD]. */
const enum Command {
  None,
  Enable,
  Disable,
  LoadAndLock,
  UnlockLine,
  UnlockAll,
  InvalidateAll,
}

/** Section 4.5: carries out the cache commands that are written to ICCST, and serves reads of ICDAT. */
export function attachCacheControl({ context, cache, fetcher, bus }: Cpu): void {
  const { registers, warn, state } = context;
  /** One bit for each `Command`, to warn if the cache is enabled without being initialised. */
  const commandsSinceReset = state.words("cache.commandsSinceReset");
  context.reset.listen(() => {
    commandsSinceReset[0] = 0;
    cache.clearBurstBuffer();
  });

  function enable(): void {
    const missing = [Command.InvalidateAll, Command.UnlockAll].filter(
      (command) => !(commandsSinceReset[0] & (1 << command)),
    );
    const names = missing.map((command) => `"${CMD.values?.[command]}"`).join(" and ");
    if (missing.length > 0) warn(caution(`the cache was enabled before ${names}, which must follow a reset (4.5.6)`));
    registers.setField(IEN, 1);
  }

  function loadAndLock(address: number): void {
    if (!cache.canLock(address)) return registers.setField(CCER2, 1);
    cache.clearBurstBuffer();
    if (cache.find(address) === MISS && !bus.isInternal(address) && bus.pageEntry(address) & Page.Uncached)
      return warn(caution(`the line at ${hex(address)} cannot be locked: its region is cache-inhibited`));
    if (cache.find(address) === MISS) fetcher.fillLine(address);
    if (cache.find(address) === MISS) registers.setField(CCER1, 1);
    cache.setLocked(address, true);
  }

  registers.attach(ICDAT, { liveValue: () => cache.readIcdat(registers.peek(ICADR)) });
  registers.attach(ICCST, {
    afterWrite: (value) => {
      const command: Command = fieldOf(CMD, value);
      const address = (registers.peek(ICADR) & ~3) >>> 0;
      commandsSinceReset[0] |= 1 << command;
      if (command === Command.Enable) enable();
      else if (command === Command.Disable) registers.setField(IEN, 0);
      else if (command === Command.LoadAndLock) loadAndLock(address);
      else if (command === Command.UnlockLine) cache.setLocked(address, false);
      else if (command === Command.UnlockAll) cache.unlockAll();
      else if (command === Command.InvalidateAll) cache.invalidateAll();
    },
  });
}
