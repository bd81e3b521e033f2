// The instruction cache's registers (section 4). index.ts explains how to read a declaration.

import { bit, bits, register, spr } from "../register";

const STICKY = { access: "clear-by-zero" } as const;

export const ICCST = register(
  "ICCST",
  spr(560),
  "Cache control and status",
  { section: "4.3" },
  {
    IEN: bit(0, "The instruction cache is enabled", { access: "read-only" }),
    CMD: bits(4, 6, "Cache command to perform", {
      access: "write-only",
      values: ["none", "enable", "disable", "load and lock", "unlock line", "unlock all", "invalidate all"],
    }),
    CCER1: bit(10, "A load-and-lock command got a bus error", STICKY),
    CCER2: bit(11, "A load-and-lock command found both ways of the set locked", STICKY),
    CCER3: bit(12, "A third kind of error, which the manual does not describe", STICKY),
  },
);

export const ICADR = register("ICADR", spr(561), "Address for a cache command or read", { section: "4.3" });
export const ICDAT = register("ICDAT", spr(562), "Tag or word read from the cache", {
  section: "4.3",
  access: "read-only",
});
