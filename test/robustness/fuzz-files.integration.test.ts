import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "jsonc-parser";
import { STARTER } from "../../emulator/board/built-in";
import { startReport } from "../../server/analysis/reports";
import { boardAsJson } from "../../server/board/board-file";
import { AtomicFile } from "../../server/common/atomic-file";
import { InputError } from "../../server/common/errors";
import { evaluate } from "../../server/inspect/expression/evaluate";
import { CallStack } from "../../server/inspect/stack/call-stack";
import { formatValueOrError } from "../../server/inspect/values/format";
import { launch } from "../../server/launch/launch";
import { serializeSnapshot } from "../../server/launch/snapshot-file";
import { createTarget } from "../../server/launch/target";
import { runScenario } from "../../server/scenario/run";
import { boot } from "../support/chip";
import { fuzzRandom, mutateJson, mutateText, rounds } from "../support/fuzz";
import { binutil, EXAMPLE, GCC, needs, scratchFile, TASKS } from "../support/tools";

const SILENT_HOST = { write: () => undefined, read: () => new Uint8Array(), warn: () => undefined };

/** Writes a file and launches. The launch must succeed, or fail with an InputError that names a file. */
async function assertRunsOrRejects(path, content, options) {
  writeFileSync(path, content);
  try {
    (await launch(options, SILENT_HOST)).machine.run(300);
  } catch (error) {
    assert.ok(error instanceof InputError, `${error.stack}\n${String(content).slice(0, 2000)}`);
    assert.match(error.message, /^\S*[/\\].*: |no such/);
  }
}

describe("fuzzing finds no crash in", () => {
  needs(GCC);
  const path = scratchFile("fuzzed");

  it("ELF files", async () => {
    const { below, pick, word } = fuzzRandom(1);
    for (let round = 0; round < rounds(200); round++) {
      const bytes = readFileSync(EXAMPLE);
      for (let i = below(4); i >= 0; i--)
        bytes[pick([below(120), bytes.length - 1 - below(2000)])] = pick([0, 0xff, word()]);
      await assertRunsOrRejects(path, bytes, { program: path });
    }
  });

  for (const [format, prefixLength, checksumTotal] of [
    ["srec", 2, 0xff],
    ["ihex", 1, 0],
  ])
    it(`${format} files, with valid or invalid checksums`, async () => {
      const random = fuzzRandom(2);
      binutil("objcopy", "-O", format, "-j", ".rodata", "-j", ".data", EXAMPLE, path);
      const original = readFileSync(path, "utf8");
      const damageRecord = (line) => {
        const bytes = Buffer.from(line.slice(prefixLength, -2), "hex");
        bytes[random.below(Math.min(bytes.length, 7))] = random.pick([0, 1, 2, 3, 4, 5, 0xff]);
        const sum = Buffer.of(checksumTotal - bytes.reduce((a, b) => a + b)).toString("hex");
        return line.slice(0, prefixLength) + bytes.toString("hex") + sum;
      };
      for (let round = 0; round < rounds(100); round++) {
        const text =
          round % 2
            ? mutateText(random, original)
            : original.replace(/\S+/g, (line) => (random.below(4) ? line : damageRecord(line)));
        await assertRunsOrRejects(path, text, { program: path });
      }
    });

  it("symbol lists", async () => {
    const random = fuzzRandom(3);
    const original = binutil("nm", "-S", EXAMPLE);
    for (let round = 0; round < rounds(40); round++)
      await assertRunsOrRejects(path, mutateText(random, original, ["_ZN", "_Z99"]), {
        program: EXAMPLE,
        symbols: [path],
      });
  });

  it("board files", async () => {
    const random = fuzzRandom(4);
    const original = JSON.parse(JSON.stringify(boardAsJson(STARTER)));
    for (let round = 0; round < rounds(200); round++) {
      const text =
        round % 4 ? JSON.stringify(mutateJson(random, original)) : mutateText(random, JSON.stringify(original));
      await assertRunsOrRejects(path, text ?? "", {
        program: EXAMPLE,
        board: path,
        start: random.pick(["auto", "entry"]),
      });
    }
  });

  it("snapshots, with valid or invalid checksums", async () => {
    const random = fuzzRandom(5);
    const original = serializeSnapshot(await launch({ program: EXAMPLE }, SILENT_HOST), path).toString("latin1");
    const [, mark, header, state] = /^(.*\n).*\n(.*)\n([^]*)/.exec(original);
    for (let round = 0; round < rounds(90); round++) {
      const body =
        round % 3 === 0
          ? `${header}\n${mutateText(random, state)}`
          : `${JSON.stringify(mutateJson(random, JSON.parse(header)))}\n${state}`;
      const withChecksum = `${mark}${createHash("sha256").update(body, "latin1").digest("hex")}\n${body}`;
      await assertRunsOrRejects(
        path,
        Buffer.from(round % 3 === 2 ? mutateText(random, original) : withChecksum, "latin1"),
        {
          program: path,
        },
      );
    }
  });

  it("scenarios", async () => {
    const random = fuzzRandom(6);
    const { steps } = parse(readFileSync(join(dirname(TASKS), "recovery.mpc509-test.json"), "utf8"));
    const original = {
      program: TASKS,
      steps: [{ press: "button0" }, { drive: "IRQ2", level: 0 }, { expect: "$SCCR", equals: 3 }, ...steps],
    };
    for (let round = 0; round < rounds(100); round++) {
      writeFileSync(
        path,
        JSON.stringify(mutateJson(random, { ...original, steps: [random.pick(original.steps)] })) ?? "",
      );
      const { status, message } = await runScenario(path, {});
      assert.equal(status === "passed", message === undefined);
    }
  });

  it("expressions", async () => {
    const random = fuzzRandom(7);
    const target = createTarget(await launch({ program: TASKS }, SILENT_HOST), assert.fail);
    target.machine.run(100_000);
    const scope = { target, frame: new CallStack(target).top, mayAssign: true };
    const originals = [
      "waiting->r2_to_r31[3] << 2 | ~milliseconds % 7",
      "*(struct frame *)($r1 + 16)",
      "sizeof(second_stack) / 1.5e3 ? 'a' : &main",
      "*second_stack@16",
      "$SCCR.MF += (unsigned char)-1ULL",
      "'main.c'::waiting[1].cr && !$f1",
    ];
    for (let round = 0; round < rounds(4000); round++) {
      const text = mutateText(random, random.pick(originals), [
        "(",
        "[",
        "*",
        "<<",
        "/",
        "@",
        "::",
        '"',
        "void",
        "double",
      ]);
      try {
        assert.equal(typeof formatValueOrError(target, evaluate(scope, text)), "string");
      } catch (error) {
        assert.ok(error instanceof InputError, `${text}: ${error.stack}`);
      }
    }
  });

  it("random firmware, on which the interpreter and the JIT agree and every report can be written", async () => {
    const { word, below, pick } = fuzzRandom(8);
    for (let round = 0; round < rounds(20); round++) {
      // Most random words raise an exception, so each vector holds a handler that skips the instruction:
      // mfsrr0 r30; addi r30, r30, 4; mtsrr0 r30; rfi.
      const words = Array.from({ length: 0x1000 }, (_, i) =>
        i < 0x800 && i % 64 < 4 ? [0x7fda02a6, 0x3bde0004, 0x7fda03a6, 0x4c000064][i % 64] : word(),
      );
      // Some `lis` instructions point registers at the control registers, the UART and the flash.
      for (let i = 0x800; i < words.length; i += 1 + below(30))
        words[i] = pick([0x3c008008, 0x3c002000, 0x3c00fff0]) | (below(32) << 21);
      const bytes = Buffer.from(Uint32Array.from(words).buffer).swap32();
      const image = { segments: [{ address: 0, bytes }], entry: 0x2000 };
      const machines = ["interpreter", "eager", "jit"].map(
        (engine) => boot(image, { engine, mode: "entry", semihosting: false }).machine,
      );
      const target = createTarget(
        { ...(await launch({ program: EXAMPLE }, SILENT_HOST)), machine: machines[2] },
        assert.fail,
      );
      const finish = startReport(
        pick(["profile", "coverage", "vcd", "trace"]),
        target,
        new AtomicFile(scratchFile("report"), "the report"),
      );
      for (const machine of machines) machine.run(30_000);
      finish();
      assert.ok(Buffer.compare(machines[0].state.bytes, machines[1].state.bytes) === 0, `round ${round}`);
      assert.equal(machines[2].time.position, machines[0].time.position);
    }
  });
});
