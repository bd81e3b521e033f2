import assert from "node:assert/strict";
import { run, snippet } from "../support/chip";

const [DATA, SEQUENCE_ERROR, EXCEPTION, NULL] = ["00", "01", "10", "11"];
const PROGRAM = "b end; go: addi r5, r5, 1; here: addi r6, r6, 1; b go";
const encodings = new Map();

function encodeInstruction(text) {
  if (!encodings.has(text)) encodings.set(text, Buffer.from(snippet(text).segments.at(-1).bytes).readUInt32BE(0));
  return encodings.get(text);
}

/** A BDM probe that bit-bangs DSCK, DSDI and DSDO. Each transmission returns the port's status bits and data. */
function attachProbe(chip, selfClocked = false) {
  const { pins } = chip.machine;
  function transmit(header, value, length = 32) {
    for (let waited = 0; pins.level("DSDO"); waited++) assert.ok(chip.idle(2) && waited < 500, "never ready");
    let reply = "";
    for (const bit of `1${header}${(value >>> 0).toString(2).padStart(length, "0")}`) {
      reply += pins.level("DSDO");
      pins.drive("DSDI", Number(bit));
      if (selfClocked) chip.idle(1);
      else
        for (const level of [1, 0]) {
          pins.drive("DSCK", level);
          chip.idle(2);
        }
    }
    pins.drive("DSDI", 0);
    return { status: reply.slice(1, 3), value: parseInt(reply.slice(3), 2) };
  }
  const probe = {
    instruction: (text) => transmit("00", encodeInstruction(text)),
    data: (value) => transmit("01", value),
    trapEnables: (bits) => transmit("10", bits, 7),
    breakpoints: (bits) => transmit("11", (bits << 5) | 31, 7),
    setSpr: (name, value) => [
      probe.instruction("mfspr r0, 630"),
      probe.data(value),
      probe.instruction(`mtspr ${name}, r0`),
    ],
    stop: () => [probe.breakpoints(0b10), probe.breakpoints(0)],
    resume: () => [probe.instruction("mfspr r0, ECR"), probe.instruction("rfi"), chip.idle(200)],
    frozen: () => pins.level("VFLS0") === 1 && pins.level("VFLS1") === 1,
  };
  return probe;
}

/** Returns a chip that is about to run `program` from its label `go`, and a probe attached to that chip. */
function startWithProbe(debugMode = true, program = PROGRAM) {
  const chip = run(program, { board: { debugMode } });
  chip.set("pc", chip.at("go"));
  return [chip, attachProbe(chip)];
}

describe("the development port", () => {
  it("runs the prologue, peek, poke and epilogue of 8.6", () => {
    const [chip, probe] = startWithProbe();
    chip.set("r0", 0x1111);
    chip.set("r1", 0x2222);
    chip.machine.space.poke(0x4004, Uint8Array.of(0xde, 0xad, 0xbe, 0xef));
    probe.stop();
    const count = chip.get("r5");
    assert.ok(probe.frozen());

    const prologue = ["mtspr 630, r0", "mfspr r0, ECR", "mtspr 630, r0", "mtspr 630, r1", "mfspr r1, 630"].map(
      probe.instruction,
    );
    assert.deepEqual(
      prologue.map(({ status, value }) => [status, value]),
      [
        [NULL, 0xffffffff],
        [DATA, 0x1111],
        [NULL, 0xffffffff],
        [DATA, 1],
        [DATA, 0x2222],
      ],
    );
    probe.data(0x4000);
    probe.instruction("lwzu r0, 4(r1)");
    probe.instruction("mtspr 630, r0");
    assert.deepEqual(probe.instruction("mfspr r1, 630"), { status: DATA, value: 0xdeadbeef });

    probe.data(0x5000);
    probe.instruction("mfspr r0, 630");
    probe.data(0xcafe0001);
    probe.instruction("stwu r0, 4(r1)");
    assert.deepEqual([chip.word(0x5004), chip.get("r5")], [0xcafe0001, count]);

    for (const [register, value] of [
      ["r0", 0x1111],
      ["r1", 0x2222],
    ]) {
      probe.instruction(`mfspr ${register}, 630`);
      probe.data(value);
    }
    probe.instruction("rfi");
    chip.idle(100);
    assert.deepEqual(
      [probe.frozen(), chip.get("r5") > count, ...["r0", "r1", "MSR"].map(chip.get)],
      [false, true, 0x1111, 0x2222, 0x3002],
    );
  });

  it("discards two transmissions after a sequencing error (Table 8-16)", () => {
    const [chip, probe] = startWithProbe();
    probe.stop();
    probe.data(5);
    const statuses = ["li r20, 1", "li r21, 1", "li r22, 1"].map((text) => probe.instruction(text).status);
    assert.deepEqual(
      [statuses, ["r20", "r21", "r22"].map(chip.get)],
      [
        [SEQUENCE_ERROR, EXCEPTION, NULL],
        [0, 0, 1],
      ],
    );
    const wrongTurn = ["mfspr r0, 630", "nop", "nop", "nop", "nop"].map((text) => probe.instruction(text).status);
    assert.deepEqual(wrongTurn, [NULL, NULL, SEQUENCE_ERROR, EXCEPTION, NULL]);
  });

  it("reports an exception in debug mode, with the bus monitor on and SRR0 kept (8.4.3)", () => {
    const [chip, probe] = startWithProbe();
    chip.set("BMCR", 0);
    probe.stop();
    const srr0 = chip.get("SRR0");
    const statuses = ["lis r3, 0x4000", "lwz r3, 0(r3)", "nop", "nop"].map((text) => probe.instruction(text).status);
    assert.deepEqual([statuses, chip.get("SRR0"), chip.get("ECR")], [[NULL, NULL, EXCEPTION, NULL], srr0, 0x10000001]);
  });

  it("gives the top seven bits of data to a short transmission, and stays in debug mode until ECR is read", () => {
    const [, probe] = startWithProbe();
    probe.stop();
    for (const text of ["lis r3, 0x5a00", "mtspr 630, r3"]) probe.instruction(text);
    assert.deepEqual(probe.trapEnables(0), { status: DATA, value: 0x5a >> 1 });
    probe.instruction("rfi");
    assert.ok(probe.frozen());
  });

  it("takes only trap enables outside debug mode (Table 8-19)", () => {
    const [chip, probe] = startWithProbe(false);
    const replies = [probe.instruction("nop"), probe.trapEnables(0x7e), probe.trapEnables(0b1001010)];
    assert.deepEqual(
      [replies.map(({ status }) => status), chip.get("ICTRL"), chip.get("LCTRL2")],
      [[NULL, SEQUENCE_ERROR, NULL], 0x97, 0x4],
    );
  });

  it("stops at a watchpoint whose trap it has enabled", () => {
    const [chip, probe] = startWithProbe();
    probe.stop();
    probe.setSpr("CMPA", chip.at("here"));
    probe.setSpr("ICTRL", 0x80080007);
    probe.resume();
    assert.ok(!probe.frozen());
    probe.trapEnables(0b1000000);
    chip.idle(20);
    assert.deepEqual([probe.frozen(), chip.get("SRR0"), chip.get("ECR")], [true, chip.at("here"), 0x4]);
  });

  it("masks its maskable breakpoint with MSR[RI], and sends both breakpoints to their vectors without debug mode", () => {
    const [chip, probe] = startWithProbe(false);
    for (const vector of [0x1e00, 0x1f00]) chip.machine.space.poke(vector, Uint8Array.of(0x48, 0, 0, 0));
    chip.set("MSR.RI", 0);
    probe.breakpoints(0b01);
    const places = [chip.get("pc") >= chip.at("go")];
    chip.set("MSR.RI", 1);
    chip.idle(10);
    places.push(chip.get("pc"));
    probe.breakpoints(0b11);
    places.push(chip.get("pc"));
    assert.deepEqual([places, probe.frozen()], [[true, 0x1e00, 0x1f00], false]);
  });

  it("keeps the PLL running in sleep mode, until debug mode ends (5.6.6)", () => {
    const [chip, probe] = startWithProbe();
    probe.stop();
    chip.set("SCCR.LPM", 3);
    assert.deepEqual(["SCCR.LPM", "SCLSR.SPLS"].map(chip.get), [3, 1]);
    probe.resume();
    assert.deepEqual([chip.machine.stallReason, chip.get("SCLSR.SPLS")], ["in a low-power mode", 0]);
  });

  it("enters debug mode from a hung bus (5.3.5.1)", () => {
    const [chip, probe] = startWithProbe(true, "b end; go: put BMCR, 0; get r3, 0x40000000");
    assert.equal(chip.idle(1000).report.kind, "hung-bus");
    probe.breakpoints(0b10);
    assert.ok(probe.frozen());
  });

  for (const selfClocked of [false, true]) {
    it(`enters debug mode out of reset while DSCK stays high, ${selfClocked ? "self-clocked" : "clocked"} (8.4.2, 8.3.3)`, () => {
      const chip = run("nop");
      const { pins } = chip.machine;
      pins.drive("DSCK", 1);
      pins.watch("RESETOUT", (level) => pins.drive("DSDI", Number(level && selfClocked)));
      chip.machine.reset();
      chip.idle(100);
      for (const pin of ["DSCK", "DSDI"]) pins.drive(pin, 0);
      const probe = attachProbe(chip, selfClocked);
      const replies = ["mfsrr0 r3", "mtspr 630, r3", "nop"].map(probe.instruction);
      assert.deepEqual([replies[2], chip.get("ECR")], [{ status: DATA, value: 0xfff00100 }, 1]);
    });
  }

  it("protects the development registers from firmware while debug mode is enabled (Tables 8-25 and 8-26)", () => {
    const chip = run("setspr CMPA, 8; sc; go: mfspr r3, ECR; mfspr r4, ECR", { board: { debugMode: true } });
    chip.set("pc", chip.at("go"));
    chip.idle(50);
    assert.deepEqual(["CMPA", "r3", "r4"].map(chip.get), [0, 0x00040000, 0x00040000]);
  });

  for (const [me, debugMode, der, action, ecr] of [
    [0, false, 0x30000000, "checkstop", 0x20000000],
    [0, true, 0x10000000, "checkstop", 0x20000000],
    [0, true, 0x20000000, "debug mode", 0x20000000],
    [1, false, 0x30000000, "machine check", 0x10000000],
    [1, true, 0x20000000, "machine check", 0x10000000],
    [1, true, 0x10000000, "debug mode", 0x10000000],
  ]) {
    it(`follows Table 8-17: ME ${me}, enabled ${debugMode}, DER 0x${der.toString(16)} gives ${action}`, () => {
      const [chip, probe] = startWithProbe(debugMode, "b end; go: put 0xfff01000, 0");
      chip.set("DER", der);
      chip.set("MSR.ME", me);
      const stop = chip.machine.run(1000);
      const seen = probe.frozen()
        ? "debug mode"
        : stop.kind === "fault"
          ? stop.report.kind
          : chip.get("pc") === 0x200 && "machine check";
      assert.deepEqual([seen, chip.get("ECR")], [action, ecr]);
    });
  }

  it("reports a change of VSYNC, and then shows indirect changes of flow (Table 8-2)", () => {
    const [chip, probe] = startWithProbe(false, "b end; go: bl 1f; b go; 1: blr");
    const seen = [];
    chip.idle(50);
    chip.machine.onFlow(({ vf }) => vf === 0b011 && seen.push("VSYNC"));
    chip.machine.onBusCycle(({ show, address }) => show && seen.push(address - chip.at("go")));
    probe.trapEnables(1);
    chip.idle(20);
    assert.deepEqual([seen[0], ...new Set(seen.slice(2))], ["VSYNC", 4]);
  });
});
