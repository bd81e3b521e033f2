import { notModelled } from "../causes";
import type { Context } from "../context";
import { fieldOf } from "../spec/register";
import { ICCST, ICDAT } from "../spec/registers/cache";

const { CMD, IEN } = ICCST.fields;
const ENABLE = 1;
const DISABLE = 2;
const LOAD_AND_LOCK = 3;

/** Turns the instruction cache on and off. It holds no lines: while it is on, every cacheable fetch hits. */
export function attachCacheControl({ registers, warn }: Context): void {
  registers.attach(ICCST, {
    afterWrite: (value) => {
      const command = fieldOf(CMD, value);
      if (command === ENABLE || command === DISABLE) registers.setField(IEN, Number(command === ENABLE));
      if (command === LOAD_AND_LOCK) warn(notModelled("locked cache lines"));
    },
  });
  registers.attach(ICDAT, { afterRead: () => warn(notModelled("reading the cache through ICDAT")) });
}
