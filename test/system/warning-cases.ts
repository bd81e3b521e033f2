import { snippet } from "../support/chip";

/** Each is [name, set-up, code whose instruction at `here` draws the warning, expected message, load address]. */
const CASES = [
  [
    "RFD written without lock",
    "put SCCR, 0x04000000; li r31, 0",
    "xori r31, r31, 1; here: stw r31, 0(r30)",
    /SCCR\[RFD\] .* unlocked/,
  ],
  [
    "IRQENABLE changed with EE set",
    "put IRQENABLE, 0; mtspr 80, r0",
    "xori r31, r31, 1; here: stw r31, 0(r30)",
    /IRQENABLE .* MSR\[EE\] = 1/,
  ],
  [
    "PIE changed with EE set",
    "put PICSR, 0; mtspr 80, r0",
    "xoris r31, r31, 0x2000; here: stw r31, 0(r30)",
    /PICSR\[PIE\] .* MSR\[EE\] = 1/,
  ],
  [
    "a cache enabled too soon",
    "lis r3, 0x200",
    "here: mtspr ICCST, r3",
    /enabled before "invalidate all" and "unlock all"/,
    0xfff00100,
  ],
  [
    "a misaligned base",
    "put CSBAR1, 0x40001000; set r31, 0x50044000",
    "here: stw r31, 4(r30)",
    /CSBAR1 = 0x40001000 is not a multiple of its size, 64 KB/,
  ],
  [
    "overlapping regions",
    "put CSBAR3, 0x300000; set r31, 0x50044000",
    "here: stw r31, 4(r30)",
    /CS2 and CS3 overlap at 0x00300000/,
  ],
  [
    "a reserved ITYPE",
    "put CSBAR1, 0x40000000; set r31, 0x50044006",
    "here: stw r31, 4(r30)",
    /CSOR1\[ITYPE\] = 6 is reserved/,
  ],
  [
    "a synchronous OE with no wait state",
    "put CSBAR1, 0x40000000; set r31, 0x50044003",
    "here: stw r31, 4(r30)",
    /at least one wait state/,
  ],
  [
    "an ignored write",
    "put SRAMMCR, 0x80000000",
    "here: stw r31, 0(r30)",
    /write to SRAMMCR ignored: SRAMMCR\[LCK\] = 1/,
  ],
  [
    "a stale line",
    "set r30, here; lis r31, 0x3860",
    ".balign 16; stw r31, 0(r30); here: nop",
    /stale cache line runs 0x60000000/,
  ],
];

/** Each program makes its mistake three times, and then exits with status 0. */
export const WARNING_CASES = CASES.map(([name, setUp, mistake, message, origin]) => ({
  name,
  message,
  build: () => snippet(`${setUp}; li r9, 3; mtctr r9; 1: ${mistake}; bdnz 1b; li r0, 1; li r3, 0; sc`, origin),
}));
