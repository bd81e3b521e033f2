import assert from "node:assert/strict";
import { adding, run } from "../support/chip";

const BASE = 0xfff00000;
const write = (word, value) => `puth ${BASE + 2 * word}, ${value}`;
const read = (register, word) => `set r30, ${BASE + 2 * word}; lhz ${register}, 0(r30)`;
const UNLOCK = `${write(0x555, 0xaa)}; ${write(0x2aa, 0x55)}`;
const command = (code) => `${UNLOCK}; ${write(0x555, code)}`;
/** The data sheets' toggle-bit algorithm: polls the last address used until two reads agree. */
const WAIT = "1: lhz r28, 0(r30); lhz r29, 0(r30); xor. r29, r28, r29; bne 1b";
const program = (word, value) => `${command(0xa0)}; ${write(word, value)}; ${WAIT}`;
const erase = (word) => `${command(0x80)}; ${UNLOCK}; ${write(word, 0x30)}`;
/** Runs `code` with the boot flash's write protection cleared. */
const runUnprotected = (code, options?) => run(`put CSBTOR, 0x9007a001; ${code}`, options);
/** The values of `count` registers, from r3 up. */
const values = (chip, count) => Array.from({ length: count }, (_, i) => chip.get(`r${3 + i}`));

describe("the flash", () => {
  it("returns its manufacturer and device IDs in autoselect mode, until it is reset", () => {
    const chip = runUnprotected(
      `${command(0x90)}; ${read("r3", 0)}; ${read("r4", 1)}; ${read("r5", 0x8002)}; ${write(0, 0xf0)}; ${read("r6", 0)}`,
    );
    assert.deepEqual(values(chip, 4), [0x01, 0x225b, 0, 0xffff]);
  });

  it("answers the CFI query with its size and sectors", () => {
    const chip = runUnprotected(
      `${write(0x55, 0x98)}; ${[0x10, 0x11, 0x12, 0x13, 0x27, 0x2c, 0x2d, 0x30].map((word, i) => read(`r${3 + i}`, word)).join(";")}`,
    );
    assert.deepEqual(values(chip, 8), [...Buffer.from("QRY"), 2, 20, 4, 0, 0]);
  });

  it("programs a word, and shows the inverse of bit 7 and a toggling bit 6 meanwhile", () => {
    const chip = runUnprotected(
      `${command(0xa0)}; ${write(9, 0x1234)}; lhz r3, 0(r30); lhz r4, 0(r30); ${WAIT}; lhz r5, 0(r30)`,
    );
    const [first, second, last] = values(chip, 3);
    assert.deepEqual([first & 0x80, first ^ second, last, chip.warnings], [0x80, 0x40, 0x1234, []]);
  });

  it("cannot turn a zero into a one, and reports the failure in bit 5 until it is reset", () => {
    const chip = runUnprotected(
      `${program(9, 0x00ff)}; ${command(0xa0)}; ${write(9, 0x0f0f)}; ${read("r3", 9)}; ${write(0, 0xf0)}; ${read("r4", 9)}`,
    );
    assert.deepEqual([chip.get("r3") & 0x20, chip.get("r4")], [0x20, 0x000f]);
  });

  it("erases only the sectors that are selected within the erase time-out", () => {
    const words = [0x7fff, 0x8000, 0xffff, 0x10000, 0x18000];
    const chip =
      runUnprotected(`${words.map((word) => program(word, 0)).join(";")}; ${erase(0x9000)}; ${write(0x18001, 0x30)}; ${WAIT}
      ${words.map((word, i) => read(`r${3 + i}`, word)).join(";")}`);
    assert.deepEqual(values(chip, 5), [0, 0xffff, 0xffff, 0, 0xffff]);
  });

  it("spares the reset vector when it erases the 8 KB sector at 0x4000", () => {
    const chip = runUnprotected(`${program(0x80, 0x1234)}; ${program(0x2000, 0)}; ${erase(0x2000)}; ${WAIT}
      ${read("r3", 0x80)}; ${read("r4", 0x2000)}`);
    assert.deepEqual(values(chip, 2), [0x1234, 0xffff]);
  });

  it("erases the whole chip", () => {
    const chip = runUnprotected(
      `${program(0, 0)}; ${program(0x70000, 0)}; ${command(0x80)}; ${command(0x10)}; lhz r3, 0(r30)`,
    );
    assert.deepEqual([chip.get("r3") & 0x88, chip.word(BASE + 0xe0000)], [0x08, 0xffff]);
    chip.idle(19 * 320_000 + 1000);
    assert.deepEqual([chip.word(BASE), chip.word(BASE + 0xe0000)], [0xffffffff, 0xffffffff]);
  });

  it("can be read elsewhere while an erase is suspended", () => {
    const chip =
      runUnprotected(`${program(0, 5)}; ${program(0x8000, 6)}; ${erase(0x8000)}; ${write(0, 0xb0)}; ${read("r3", 0)}
      ${read("r4", 0x8000)}; ${write(0x8000, 0x30)}; ${WAIT}; lhz r5, 0(r30)`);
    assert.deepEqual([chip.get("r3"), chip.get("r4") & 0x80, chip.get("r5")], [5, 0x80, 0xffff]);
  });

  it("refuses a second erase while one is suspended, and then resumes the first", () => {
    const chip = runUnprotected(`${program(0, 5)}; ${program(0x8000, 6)}; ${erase(0x8000)}; ${write(0, 0xb0)}
      ${erase(0)}; ${write(0, 0xf0)}; ${write(0x8000, 0x30)}; ${WAIT}; ${read("r3", 0)}; ${read("r4", 0x8000)}`);
    assert.deepEqual(values(chip, 2), [5, 0xffff]);
    assert.equal(chip.messages()[0], 'write to "boot" ignored: an erase is already suspended');
  });

  it("programs with two writes in unlock bypass", () => {
    const chip = runUnprotected(
      `${command(0x20)}; ${write(0, 0xa0)}; ${write(3, 7)}; ${WAIT}; ${write(0, 0x90)}; ${write(0, 0)}; ${write(0, 0xa0)}; ${write(2, 1)}`,
    );
    assert.equal(chip.word(BASE + 4), 0xffff0007);
  });

  it("ignores a plain store, and a broken sequence, with a warning", () => {
    const chip = runUnprotected(
      `${write(0x555, 0xaa)}; ${write(0x555, 0x55)}; ${write(0x555, 0xa0)}; ${write(0, 0x1234)}`,
    );
    assert.equal(chip.word(BASE), 0xffffffff);
    assert.equal(
      chip.messages().at(-1),
      'write to "boot" ignored: 0x1234 at offset 0x0 is not the next step of a flash command',
    );
  });

  it("warns when code is fetched while it is busy", () => {
    assert.match(
      runUnprotected(`${erase(0x8000)}; ba ${BASE - 2 ** 32}`).messages()[0],
      /code is fetched from "boot" while it answers commands/,
    );
  });

  it("answers from each chip of a 32-bit bank, and supports sectors of different sizes", () => {
    const bank = {
      name: "bank",
      type: "flash",
      select: "CS1",
      size: 0x40000,
      width: 32,
      chips: 4,
      deviceId: 0x20,
      sectors: [0x4000, 0x8000],
    };
    const send = (code) =>
      `put 0x1000000 + 4 * 0x5555, 0xaaaaaaaa; put 0x1000000 + 4 * 0x2aaa, 0x55555555; put ${code}`;
    const chip = run(
      `put CSBAR1, 0x1000000; put CSOR1, 0x70044000; ${send("0x1015554, 0x90909090")}; get r3, 0x1000004; put 0x1000000, 0xf0f0f0f0
      ${send("0x1015554, 0x80808080")}; ${send("0x1004000, 0x30303030")}; ${WAIT}`,
      adding({ ...bank, contents: [{ address: 0, bytes: new Uint8Array(0x40000) }] }),
    );
    assert.deepEqual(
      [chip.get("r3"), ...[0x3ffc, 0x4000, 0xbffc, 0xc000].map((at) => chip.word(0x1000000 + at))],
      [0x20202020, 0, 0xffffffff, 0xffffffff, 0],
    );
  });
});
