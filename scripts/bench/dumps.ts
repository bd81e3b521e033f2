// The `dumps` benchmark: how long `mpc509 inspect` takes, as a whole process, to open a raw dump with no address.
import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { CLI, measureCommand } from "./measure";

const BASE = 0x1000_0000;
const FUNCTION_WORDS = 64;
const BLR = 0x4e80_0020;

/** An application that is nearly all code: functions of varied lengths, each with a string, a variable and calls. */
function buildDump(size: number): Buffer {
  const bytes = Buffer.alloc(size);
  const count = Math.floor(size / (4 * FUNCTION_WORDS + 32));
  const codeBytes = 4 * FUNCTION_WORDS * count;
  const startOf = (index: number): number => 4 * (FUNCTION_WORDS * index + (index === 0 ? 0 : (index * index) % 23));
  let string = codeBytes + 4;
  for (let index = 0; index < count; index++) {
    let offset = startOf(index);
    const emit = (...words: number[]): void =>
      words.forEach((word) => (offset = bytes.writeUInt32BE(word >>> 0, offset)));
    const end = index + 1 < count ? startOf(index + 1) : codeBytes;
    emit(0x9421_fff0, 0x7c08_02a6, 0x9001_0014); // stwu r1, -16(r1); mflr r0; stw r0, 20(r1)
    emit(0x3c60_0000 | ((BASE + string) >>> 16), 0x6063_0000 | (string & 0xffff)); // lis r3; ori r3
    emit(0x3d20_0040, 0x8089_0000 | ((4 * index) & 0x7ffc)); // lis r9, 0x40; lwz r4, N(r9)
    for (const callee of [index + 1, index + 37].filter((each) => each < count))
      emit(0x4800_0001 | (startOf(callee) - offset)); // bl
    while (offset < end - 16) emit(0x3884_0000 | (offset & 0xff)); // addi r4, r4, N
    emit(0x8001_0014, 0x7c08_03a6, 0x3821_0010, BLR); // lwz r0, 20(r1); mtlr r0; addi r1, r1, 16
    string += bytes.write(`message ${index}${".".repeat((index * index) % 11)}\0`, string);
  }
  return bytes;
}

const pseudoRandomBytes = (outputLength: number): Buffer => createHash("shake128", { outputLength }).digest();

export function benchDumps(folder: string): void {
  const path = join(folder, "dump.bin");
  for (const megabytes of [2, 20]) {
    writeFileSync(path, buildDump(megabytes << 20));
    const { seconds, megabytes: peak } = measureCommand(["inspect", path]);
    // A quick failure must not pass for a quick answer.
    const summary = execFileSync(process.execPath, [CLI, "inspect", path], { encoding: "utf8" });
    const found = summary
      .match(/^(Load address|Functions).*/gm)
      ?.join("; ")
      .replace(/ +/g, " ");
    console.log(`Opening a ${megabytes} MB dump: ${seconds} s, ${peak} MB (${found})`);

    writeFileSync(path, pseudoRandomBytes(megabytes << 20));
    const random = measureCommand(["inspect", path]);
    const { stderr } = spawnSync(process.execPath, [CLI, "inspect", path], { encoding: "utf8" });
    const answer = /no PowerPC code[^.]*/.exec(stderr)?.[0] ?? stderr;
    console.log(`${megabytes} MB of random bytes: ${random.seconds} s, ${random.megabytes} MB (${answer})`);
  }
}
