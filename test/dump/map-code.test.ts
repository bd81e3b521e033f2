import assert from "node:assert/strict";
import { mapCode } from "../../server/dump/code/map-code";
import { readProgram } from "../../server/program/program";
import { assembleBuiltIn } from "../support/chip";
import { fuzzRandom, rounds } from "../support/fuzz";

/** Maps a program's bytes. Its labels serve only to state what is expected. */
function mapped(text, origin = 0x20000, hints = (_at) => ({})) {
  const { segments, symbols } = readProgram(assembleBuiltIn(text, origin));
  const at = (name) => symbols.findByName(name).address;
  const map = mapCode(segments, hints(at));
  const assertStarts = (...names) =>
    assert.deepEqual(
      map.functions.map(({ address }) => address),
      names.map(at),
    );
  const from = (name) => map.referencesFrom(at(name)).map(({ to, kind }) => [kind, to]);
  return { map, at, assertStarts, from };
}

const ENTER = "stwu r1, -16(r1) \n mflr r0 \n stw r0, 20(r1)";
const LEAVE = "lwz r0, 20(r1) \n mtlr r0 \n addi r1, r1, 16 \n blr";

describe("mapping code without symbols", () => {
  it("finds functions by calls, tail calls, pointers, prologues and gaps", () => {
    const { map, assertStarts } = mapped(`${ENTER} \n bl called \n ${LEAVE}
      called: addi r3, r3, 1 \n b tail
      tail: li r4, 2 \n blr
      pointed: li r3, 1 \n blr
      unused: li r3, 2 \n blr
      .long pointed`);
    assertStarts("_start", "called", "tail", "pointed", "unused");
    assert.deepEqual(
      map.functions.map(({ evidence }) => evidence),
      ["prologue", "call", "call", "pointer", "gap"],
    );
    assert.equal(map.functions[0].name, "sub_00020000");
  });

  it("stops at a call that never returns", () => {
    const { assertStarts } = mapped(`${ENTER} \n bl fatal
      next: li r3, 1 \n blr
      fatal: ${ENTER} \n bl spin
      spin: b spin`);
    assertStarts("_start", "next", "fatal", "spin");
  });

  it("keeps unreachable endings in their functions", () => {
    mapped(`${ENTER} \n 1: b 1b \n ${LEAVE} \n next: li r3, 0 \n b _start \n blr`).assertStarts("_start", "next");
  });

  it("knows that a restore helper returns for its caller", () => {
    const { map, at, assertStarts } = mapped(`${ENTER} \n bl user \n after: ${LEAVE}
      user: ${ENTER} \n addi r11, r1, 16 \n bl restore
      leaf: li r3, 1 \n blr
      restore: lwz r30, -8(r11) \n lwz r0, 4(r11) \n lwz r31, -4(r11) \n mtlr r0 \n mr r1, r11 \n blr`);
    assertStarts("_start", "user", "leaf", "restore");
    assert.equal(map.functionAt(at("after")).address, at("_start"));
  });

  const TABLE_ADDRESS = "lis r4, table@ha \n addi r4, r4, table@l";
  for (const [style, load, table] of [
    ["CodeWarrior", `${TABLE_ADDRESS} \n lwzx r0, r4, r3`, ".long one, two"],
    ["Diab", "addis r11, r3, table@ha \n lwz r0, table@l(r11)", ".long one, two"],
    ["GCC", `${TABLE_ADDRESS} \n lwzx r0, r4, r3 \n add r0, r0, r4`, ".long one - table, two - table"],
  ])
    it(`reads a jump table as ${style} writes it`, () => {
      const { map, at, assertStarts, from } = mapped(`cmplwi r3, 1 \n bgtlr \n slwi r3, r3, 2 \n ${load} \n mtctr r0
        jump: bctr
        table: ${table}
        one: li r3, 5 \n blr
        two: li r3, 6 \n blr
        next: li r3, 7 \n blr`);
      assertStarts("_start", "next");
      assert.deepEqual(from("jump"), [
        ["jump", at("one")],
        ["jump", at("two")],
      ]);
      assert.ok(!map.isCode(at("table")));
    });

  it("names the handlers of this chip's vector table", () => {
    const { map } = mapped(".long 0 \n .org 0x100 \n b main \n .org 0x900 \n rfi \n main: b main", 0xfff0_0000);
    assert.deepEqual(
      map.functions.slice(0, 2).map(({ address, name }) => [address, name]),
      [
        [0xfff0_0100, "reset_vector"],
        [0xfff0_0900, "decrementer_vector"],
      ],
    );
  });

  it("names the handlers of an MPC555's relocated table", () => {
    const { map } = mapped(".rept 32 \n ba handler \n .long 0 \n .endr \n handler: rfi", 0);
    assert.equal(map.functionAt(0x08).name, "reset_vector");
    assert.equal(map.functionAt(0x28).name, "external_interrupt_vector");
  });

  it("sees no vector in ordinary code at a vector's address", () => {
    const { map } = mapped(`.rept 80 \n li r3, 1 \n li r4, 2 \n li r5, 3 \n blr \n .endr`, 0);
    assert.deepEqual(
      map.functions.filter(({ evidence }) => evidence === "vector"),
      [],
    );
  });

  it("follows a constant across blocks and calls, unless paths disagree or a call may change it", () => {
    const { from } = mapped(`${ENTER} \n lis r31, 0x8008 \n lis r30, 0x10 \n lis r9, 0x20 \n lis r29, 0x30
      loop: lwz r3, -0x3b8(r31)
      moving: stw r3, 0(r29) \n addi r29, r29, 4 \n beq 1f \n lis r30, 0x11
      1: bl leaf
      disputed: lwz r3, 0(r30)
      clobbered: lwz r3, 0(r9) \n bne loop \n ${LEAVE}
      leaf: blr`);
    assert.deepEqual(from("loop"), [["read", 0x8007_fc48]]);
    for (const name of ["moving", "disputed", "clobbered"]) assert.deepEqual(from(name), [], name);
  });

  it("finds the small-data bases, and the variables that they reach", () => {
    const { map, at } = mapped(`lis r13, 0x41 \n lis r2, 0x50 \n addi r13, r13, -0x8000 \n ori r2, r2, 0x8000 \n blr
      store: stb r3, -0x7fff(r13) \n blr`);
    assert.deepEqual([map.r2, map.r13], [0x50_8000, 0x40_8000]);
    assert.deepEqual(map.referencesTo(0x40_0000, 4), [{ from: at("store"), to: 0x40_0001, kind: "write" }]);
  });

  it("gives no base that the code sets to two values", () => {
    assert.equal(
      mapped("lis r13, 1 \n addi r13, r13, 4 \n blr \n lis r13, 2 \n addi r13, r13, 4 \n blr").map.r13,
      undefined,
    );
  });

  it("sees a call through LR to a constant", () => {
    const { at, from } = mapped(
      `${ENTER} \n lis r12, far@ha \n addi r12, r12, far@l \n mtlr r12 \n call: blrl \n ${LEAVE} \n far: blr`,
    );
    assert.deepEqual(from("call"), [["call", at("far")]]);
  });

  it("finds strings and the pointers to them, and does not take text for code", () => {
    const { map, at, from } = mapped(
      `${ENTER} \n ${LEAVE} \n text: .asciz "idle mode enabled" \n .balign 4 \n pointer: .long text`,
    );
    assert.deepEqual(map.strings, [{ address: at("text"), text: "idle mode enabled" }]);
    assert.deepEqual(from("pointer"), [["address", at("text")]]);
    assert.ok(!map.isCode(at("text")));
  });

  it("believes the hints", () => {
    const text = "li r3, 1 \n inner: li r4, 1 \n blr \n .long 1 \n ran: li r3, 2 \n .long 1";
    assert.ok(!mapped(text).map.isCode(0x20010));
    const { assertStarts } = mapped(text, 0x20000, (at) => ({
      functions: [at("_start"), at("inner")],
      executed: [at("ran")],
    }));
    assertStarts("_start", "inner", "ran");
  });

  it("finds next to nothing in random bytes or in filler", () => {
    const { word } = fuzzRandom(1);
    const random = new Uint8Array(Uint32Array.from({ length: 0x2_0000 }, word).buffer);
    const fillers = ["00", "ff", "4e800020", "48000009", "4bfffffc"].map((hex) => Buffer.alloc(0x1_0000, hex, "hex"));
    for (const bytes of [random, ...fillers])
      assert.ok(mapCode([{ address: 0, bytes }], { entry: 0 }).functions.length <= 2);
  });

  it("gives ordered functions inside the image, for damaged code in odd segments", () => {
    const { below, pick } = fuzzRandom(2);
    const [{ bytes: sound }] =
      mapped(`.rept 8 \n ${ENTER} \n bl 2f \n beq 1f \n lis r4, 2 \n lwzx r0, r4, r3 \n mtctr r0 \n bctr
      1: ${LEAVE} \n 2: b 1b \n .long 1b \n .endr`).map.segments;
    for (let round = 0; round < rounds(200); round++) {
      const segments = Array.from({ length: below(4) }, () => {
        const bytes = Uint8Array.from(sound.subarray(0, below(sound.length)), (byte) =>
          below(40) ? byte : below(256),
        );
        return { address: pick([0, 0x20000, 0x20000 + below(600), 2 ** 32 - bytes.length]), bytes };
      });
      const map = mapCode(segments, { entry: 0x20000, functions: [below(64)], executed: [0x20000 + below(64)] });
      let previousEnd = 0;
      for (const { address, end } of map.functions) {
        assert.ok(address >= previousEnd && end > address && map.isCode(address) && map.isCode(end - 4));
        previousEnd = end;
      }
      for (const reference of map.referencesFrom(0, 2 ** 32))
        assert.ok(map.referencesTo(reference.to).some(({ from }) => from === reference.from));
    }
  });
});
