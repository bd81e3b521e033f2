import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { STARTER } from "../../emulator/board/built-in";
import { ROOT } from "../../scripts/paths";
import { BOARD_SCHEMA } from "../../server/board/schema";
import { parseJson } from "../../server/common/json-file";
import { applyInsertions, DeviceAdder, starterBoardText } from "../../server/export/device";
import { runScenario } from "../../server/scenario/run";
import { folderWith } from "../support/folder";

const TEMPLATES = join(ROOT, "templates");
const BOARD = "board.mpc509.json";
const LED = '{ "name": "led", "type": "led", "pin": "PL2" }';
const ENTRY = '{ "name": "knock", "type": "script", "file": "knock.js" }';

function add(folder, text, name = "knock", connection = {}) {
  return applyInsertions(text, new DeviceAdder(folder.path(BOARD), text).add(TEMPLATES, name, connection));
}

describe("New Device", () => {
  it("adds one line to a board file, and keeps its comments, commas and line ends", () => {
    for (const [before, after] of [
      [`{"devices": [\n\t${LED} // a, b ]\n]}`, `{"devices": [\n\t${LED}, // a, b ]\n\t${ENTRY}\n]}`],
      [`{"Devices": [\r\n  ${LED} /**/,\r\n]}`, `{"Devices": [\r\n  ${LED} /**/,\r\n  ${ENTRY},\r\n]}`],
      [`{"devices": [${LED}], "init": []}`, `{"devices": [${LED},\n${ENTRY}], "init": []}`],
      [`{"devices": [ // none\n]}`, `{"devices": [ // none\n  ${ENTRY}\n]}`],
    ]) {
      assert.equal(add(folderWith({}), before), after);
      assert.equal(parseJson(after, BOARD_SCHEMA).value.devices.at(-1).name, "knock");
    }
  });

  it("makes a board file that is the starter board", () => {
    assert.deepEqual(parseJson(starterBoardText(), BOARD_SCHEMA).value, { ...STARTER, version: 1 });
  });

  it("overwrites nothing, and refuses a bad name or a broken board", () => {
    const folder = folderWith({ "mine.js": "mine", "mpc509-device.d.ts": "edited" });
    const text = starterBoardText();
    assert.throws(() => add(folder, text, "mine"), /mine.js already exists/);
    assert.throws(() => add(folder, text, "RAM"), /already has a device named ram/);
    for (const name of ["", "../up", "2nd", "a.b"]) assert.throws(() => add(folder, text, name), /letters, digits/);
    assert.throws(() => add(folder, "{\n["), /board.mpc509.json: line 2: not valid JSON/);
    add(folder, text);
    assert.deepEqual(folder.names(), ["knock.js", "mine.js", "mpc509-device.d.ts"]);
    assert.deepEqual([folder.read("mine.js"), folder.read("mpc509-device.d.ts")], ["mine", "edited"]);
  });

  it("offers only free addresses and chip selects", () => {
    const ram = '{ "name": "more", "type": "ram", "address": "0x50000000", "size": "1M" },';
    const text = starterBoardText().replace("[", `[${ram}`);
    assert.deepEqual(new DeviceAdder(BOARD, text).freeConnections(), [
      { address: "0x50100000" },
      ...["CS1", "CS3", "CS5"].map((select) => ({ select })),
      {},
    ]);
  });

  it("writes templates that work as they are", async () => {
    const steps = [
      { set: "dial.level", value: 41 },
      { expectValue: "dial.written", equals: 42, within: "1ms" },
      { set: "knock.frequency", value: 1000 },
      { after: "10.2ms", expectValue: "knock.pulses", equals: 10 },
      { expectPin: "IRQ5", level: 0, within: "1ms" },
    ];
    const folder = folderWith({
      "main.s":
        "_start: lis r3, 0x5000\n lbz r4, 3(r3)\n addi r4, r4, 1\n stw r4, 4(r3)\n cmpwi r4, 42\n bne _start\n b .\n",
      "test.json": { program: "main.s", board: BOARD, steps },
    });
    writeFileSync(folder.path(BOARD), add(folder, add(folder, starterBoardText()), "dial", { address: "0x50000000" }));
    const { status, message } = await runScenario(folder.path("test.json"), {});
    assert.deepEqual([status, message], ["passed", undefined]);
  });
});
