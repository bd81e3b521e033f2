import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import Ajv from "ajv";
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { parse } from "jsonc-parser";
import { ROOT } from "../../scripts/paths";
import { scenarioFile } from "../support/scenario";
import { CLI, EXAMPLE, mpc509, scratchFile, TASKS } from "../support/tools";

describe("mpc509 test", () => {
  it("passes the examples' scenarios, which also fit the editor's JSON schema", () => {
    const lcov = scratchFile("all.lcov");
    const { status, stdout } = mpc509(["test", join(ROOT, "examples"), "--coverage", lcov]);
    assert.deepEqual([status, stdout.split("\n").at(-2)], [0, "3 of 3 passed"]);
    assert.match(readFileSync(lcov, "utf8"), /FNDA:6,show[^]*,on_interrupt/);
    const fits = new Ajv({ strict: false }).compile(
      JSON.parse(readFileSync(join(ROOT, "dist", "scenario.schema.json"), "utf8")),
    );
    assert.ok(fits(parse(readFileSync(join(dirname(TASKS), "recovery.mpc509-test.json"), "utf8"))));
    assert.ok(!fits({ program: "a.elf", steps: [{ expectOutptu: "x" }] }));
  });

  it("exits with 141 when the editor that forked it disconnects", async () => {
    const child = fork(CLI, ["test", scenarioFile(TASKS, [{ at: "86400s" }])], { execArgv: [] });
    await once(child, "spawn");
    child.disconnect();
    assert.deepEqual(await once(child, "exit"), [141, null]);
  });

  it("gives exit codes, writes JUnit XML, and splits scenarios into shards", () => {
    const name = '<a & "b">\x01';
    const files = [
      scenarioFile(EXAMPLE, [{ expect: "1" }]),
      scenarioFile(EXAMPLE, [{ expect: "0" }], { name }),
      scenarioFile("none.elf", [{ expect: "1" }]),
    ];
    assert.deepEqual(
      [1, 2, 3].map((count) => mpc509(["test", ...files.slice(0, count)]).status),
      [0, 1, 2],
    );
    const junit = scratchFile("junit.xml");
    mpc509(["test", ...files, "--junit", junit]);
    assert.equal(XMLValidator.validate(readFileSync(junit, "utf8")), true);
    const { testsuite } = new XMLParser({ ignoreAttributes: false, attributeNamePrefix: "", htmlEntities: true }).parse(
      readFileSync(junit, "utf8"),
    ).testsuites;
    assert.deepEqual([testsuite.tests, testsuite.failures, testsuite.errors], ["3", "1", "1"]);
    assert.equal(testsuite.testcase.find(({ failure }) => failure).name, '<a & "b">\ufffd');

    const shard = (part, ...paths) =>
      mpc509(["test", "--json", "--shard", part, ...paths])
        .stdout.trim()
        .split("\n")
        .map((line) => JSON.parse(line).path);
    assert.deepEqual([...shard("1/2", ...files), ...shard("2/2", ...files.toReversed())].sort(), files.toSorted());
    assert.equal(mpc509(["test", "--shard", "3/2", ...files]).status, 2);
  });
});
