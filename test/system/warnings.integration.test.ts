import assert from "node:assert/strict";
import { run, snippet } from "../support/chip";
import { GCC, mpc509, needs, scratchFile } from "../support/tools";

describe("mpc509 run warns once, with the instruction's address, of", () => {
  needs(GCC);

  for (const [name, setUp, deed, text, origin] of [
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
  ]) {
    it(name, () => {
      const program = snippet(`${setUp}; li r9, 3; mtctr r9; 1: ${deed}; bdnz 1b; li r0, 1; li r3, 0; sc`, origin);
      const { stderr, status } = mpc509(["run", program.path, "--semihosting", "--max-cycles", "1e5"]);
      assert.deepEqual([status, stderr.split("\n").length], [0, 2], stderr);
      assert.match(stderr, text);
      assert.match(stderr, new RegExp(`\\(pc 0x0*${program.symbols.named("here").address.toString(16)}, here\\)`, "i"));
    });
  }

  it("a reset that comes again and again", () => {
    const program = snippet("put SWCR, 0x02000100; puth SWSR, 0x556c; puth SWSR, 0xaa39", 0xfff00100);
    const { stderr } = mpc509(["run", program.path, "--max-cycles", "1e5"]);
    assert.match(
      stderr,
      /^mpc509: warning: reset by the watchdog: it was not serviced for 2\d\d clocks, or \S+ µs \(pc .*\nmpc509: stopped.*\n$/,
    );
  });

  it("a VCO past 180 MHz", () => {
    assert.match(
      run("put SCCR, 0x04300000", { board: { crystalHz: 5e6 } }).messages()[0],
      /SCCR\[MF\] = 6 takes the VCO past 180 MHz/,
    );
  });

  it("a chip that can never wake, and exits with 125", () => {
    const stats = scratchFile("stats.json");
    const { stderr, status } = mpc509(["run", snippet("put SCCR, 0x04200300").path, "--stats", stats]);
    assert.equal(status, 125);
    assert.match(stderr, /the chip is in a low-power mode, and nothing is left that could end that/);
  });
});
