import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseLcov } from "../../server/analysis/lcov";
import { withName } from "../../server/listing/names";
import { updateNamesOf } from "../../server/listing/names-file";
import { withAdapter } from "../support/client";
import { folderWith } from "../support/folder";

const BASE = 0x2_0000;
const WORDS = [
  0x3860_0003, // 00 li r3,3
  0x4800_0029, // 04 bl 2c
  0x3463_ffff, // 08 addic. r3,r3,-1
  0x4082_fff8, // 0c bne 04
  0x3ca0_4e80, // 10 lis r5,0x4e80
  0x60a5_0020, // 14 ori r5,r5,0x20: makes a blr
  0x90a0_4000, // 18 stw r5,0x4000(0)
  0x4800_4003, // 1c bla 0x4000
  0x4800_0000, // 20 b 20
  0x0000_0000, // 24
  0x0000_0000, // 28
  0x3c80_0003, // 2c lis r4,3
  0xb064_0010, // 30 sth r3,0x10(r4)
  0x4e80_0020, // 34 blr
];
/** Three lines of header, and then one for each word. */
const lineAt = (offset) => 4 + offset / 4;

function dump(words = WORDS, board = {}) {
  const folder = folderWith({ "board.json": board }).cwd;
  const program = join(folder, "my rom.bin");
  writeFileSync(program, Buffer.from(words.map((word) => word.toString(16).padStart(8, "0")).join(""), "hex"));
  return { program, loadAddress: BASE, cwd: folder };
}

describe("a listing in the debugger", () => {
  let client;
  withAdapter((started) => (client = started));
  const breakOn = async (source, ...breakpoints) =>
    (await client.request("setBreakpoints", { source, breakpoints })).breakpoints;

  it("is the source of every frame, and steps by instruction in both directions", async () => {
    const { source, line } = await client.launchStopped(dump());
    const { content } = await client.request("source", { sourceReference: source.sourceReference });
    assert.match(content.split("\n")[line - 1], /00020000 {2}38600003 {2}li/);
    for (const [command, ...offsets] of [
      ["next", 4],
      ["next", 8],
      ["stepBack", 4],
      ["stepIn", 0x2c, 4],
      ["stepOut", 8],
    ]) {
      await client.stopAfter(command);
      const { stackFrames } = await client.request("stackTrace");
      assert.deepEqual(
        stackFrames.slice(0, offsets.length).map((frame) => frame.line),
        offsets.map(lineAt),
        `${command}`,
      );
    }
  });

  it("takes breakpoints and jumps, and shows arguments and data", async () => {
    const { source } = await client.launchStopped(dump());
    const [code, data, header] = await breakOn(
      source,
      { line: lineAt(0x34), condition: "$r3 == 2" },
      { line: lineAt(0x24) },
      { line: 1 },
    );
    assert.deepEqual([code.verified, code.message, header.verified], [true, undefined, false]);
    assert.match(data.message, /seems to be data/);
    assert.equal((await client.stopAfter("continue")).line, lineAt(0x34));
    assert.deepEqual(Object.keys(await client.variablesIn("Argument registers (guessed)")), ["r3"]);
    assert.equal((await client.variablesIn("Data (guessed)")).var_00030010.value, "2");
    await client.stopAfter("next");
    assert.equal((await client.stopAfter("reverseContinue")).line, lineAt(0x34));
    const { targets } = await client.request("gotoTargets", { source, line: lineAt(0x10) });
    assert.equal((await client.stopAfter("goto", { targetId: targets[0].id })).line, lineAt(0x10));
    const [other] = await breakOn({ path: "/other.bin/00020000.lst" }, { line: 4 });
    assert.match(other.message, /listing of other.bin/);
  });

  it("shows code that was written to RAM as a function, and says that its page has changed", async () => {
    const launch = dump();
    await client.launchStopped(launch);
    await client.request("mpc509/listingPage", { page: 0 });
    await breakOn({ path: `${launch.program}/00000000.lst` }, { line: lineAt(0x4000) });
    const [event, stop] = await Promise.all([
      client.waitForEvent("mpc509/listingChanged"),
      client.stopAfter("continue"),
    ]);
    assert.deepEqual([event.body.pages, stop.name, stop.source.name], [[0], "sub_00004000", "00000000.lst"]);
    const { lines } = await client.request("mpc509/listingPage", { page: 0 });
    assert.match(lines[stop.line - 1].text, /^sub_00004000:.*blr/);
  });

  it("uses new names at once", async () => {
    const launch = dump();
    await client.launchStopped(launch);
    await client.runTo("sub_0002002C");
    updateNamesOf(launch.program, [], (names) => withName(withName(names, BASE + 0x2c, "save"), 0x3_0010, "level"));
    await client.request("mpc509/reloadNames");
    assert.equal((await client.frameNames())[0], "save");
    await client.breakOnAccess({ name: "level" });
    assert.equal((await client.stopAfter("continue")).reason, "data breakpoint");
    assert.equal(await client.evaluate("*(short *)level"), "3");
  });

  it("keeps the names that `symbols` takes from another program's names file", async () => {
    const launch = dump();
    const other = join(launch.cwd, "old.bin");
    updateNamesOf(other, [], (names) => withName(names, BASE + 0x2c, "save"));
    await client.launchStopped({ ...launch, symbols: `${other}.mpc509-names.json` });
    await client.runTo("save");
    await client.request("mpc509/reloadNames");
    assert.equal((await client.frameNames())[0], "save");
  });

  it("has coverage, with branches and with the functions that only the run finds", async () => {
    const launch = dump();
    await client.launchStopped(launch);
    await client.runTo(`*${BASE + 0x20}`);
    const exported = client.waitForEvent("mpc509/exported");
    await client.repl(".coverage out.lcov");
    await exported;
    const coverage = parseLcov(readFileSync(join(launch.cwd, "out.lcov"), "utf8"));
    const { lines, branches, functions } = coverage.get(`${launch.program}/00020000.lst`);
    assert.deepEqual(
      [0, 4, 0x20, 0x24].map((offset) => lines.get(lineAt(offset))),
      [1, 3, 0, undefined],
    );
    assert.deepEqual([...branches], [[lineAt(0xc), [2, 1]]]);
    assert.equal(functions.get("sub_0002002C").count, 3);
    assert.equal(coverage.get(`${launch.program}/00000000.lst`).functions.get("sub_00004000").count, 1);
  });

  it("shows the routine at the end of a debugged call", async () => {
    await client.launchStopped({ ...dump(), call: { routine: "0x2002c" } });
    const { name, line } = await client.stopAfter("continue");
    assert.deepEqual([name, line], ["<returned from sub_0002002C>", lineAt(0x2c)]);
  });

  it("explains a wait on a register, with a command that ends it", async () => {
    const board = {
      devices: [
        { name: "ram", type: "ram", select: "CS2", size: "1M" },
        { name: "io", type: "registers", select: "CS5" },
      ],
      init: [
        { register: "CSBAR2", value: "0x00000000" },
        { register: "CSOR2", value: "0x90044000" },
        { register: "CSBAR5", value: "0x01000000" },
        { register: "CSOR5", value: "0x12854000" },
      ],
    };
    // lis r4,0x100; lbz r3,3(r4); andi. r3,r3,0x80; beq -8; b .
    const launch = dump([0x3c80_0100, 0x8864_0003, 0x7063_0080, 0x4182_fff8, 0x4800_0000], board);
    await client.launchStopped({ ...launch, board: join(launch.cwd, "board.json") });
    await client.request("continue");
    await client.stopAfter("pause");
    assert.match(client.output, /bits 0x80 of the byte at 0x01000003/);
    await client.repl(/Debug Console: (.*)/.exec(client.output)[1]);
    assert.equal((await client.runTo(`*${BASE + 0x10}`)).line, lineAt(0x10));
  });
});

describe("a listing in VS Code", () => {
  let client;
  withAdapter((started) => (client = started), { adapterID: "mpc509", clientID: "vscode", pathFormat: "path" });

  it("has a URI, which takes breakpoints before the launch", async () => {
    const launch = dump();
    const path = `mpc509-listing:${launch.cwd}/my%20rom.bin/00020000.lst`;
    await client.request("setBreakpoints", { source: { path }, breakpoints: [{ line: lineAt(0x30) }] });
    await client.request("launch", launch);
    const { source, line } = await client.stopAfter("configurationDone");
    assert.deepEqual([source, line], [{ name: "00020000.lst", path }, lineAt(0x30)]);
  });
});
