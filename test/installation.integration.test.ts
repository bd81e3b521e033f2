import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT } from "../scripts/paths";
import { EXAMPLE, needs, packedTarball, packedVsix, scratchFile, tool } from "./support/tools";

const SCENARIO = join(ROOT, "examples", "tasks", "recovery.mpc509-test.json");
const LIBRARY_SCRIPT = `const { Machine, STARTER, start, readProgram } = require("mpc509");
const machine = new Machine(STARTER, { host: { write: (_, bytes) => process.stdout.write(bytes) } });
start(machine, readProgram(process.argv[1]));
machine.run(1e4);`;

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => entry.name);

function assertInstalls(packageSpec) {
  const cwd = scratchFile("my project");
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), "{}");
  const run = (...command) => execFileSync(command[0], command.slice(1), { cwd, encoding: "utf8", stdio: "pipe" });
  run("npm", "install", "--no-audit", "--no-fund", "--prefer-offline", packageSpec);
  assert.match(run("npm", "exec", "--offline", "--", "mpc509", "test", SCENARIO), /1 of 1 passed/);
  assert.match(run(process.execPath, "-e", LIBRARY_SCRIPT, EXAMPLE), /MPC509 is up/);
  const files = filesIn(join(cwd, "node_modules"));
  assert.ok(files.includes("library.d.ts") && files.includes("cli.js") && files.includes("quickjs.wasm"));
  assert.deepEqual(
    files.filter((file) => /(?<!\.d)\.ts$|extension|\.vsix$/.test(file)),
    [],
  );
}

describe("outside the checkout, firmware runs from", function () {
  this.timeout(400_000);
  needs("git", "unzip");

  // The tests in test/editor/ install the VSIX in VS Code.
  it("the VSIX, which has an icon and no native code", () => {
    const folder = scratchFile("vsix");
    tool("unzip", packedVsix(), "-d", folder);
    const cli = join(folder, "extension", "dist", "cli.js");
    assert.match(tool(process.execPath, cli, "test", SCENARIO), /1 of 1 passed/);
    assert.equal(
      tool(process.execPath, cli, "run", scratchFile("exit.s", "li r0, 1; li r3, 0; sc"), "--semihosting"),
      "",
    );
    assert.ok(filesIn(folder).includes("icon.png") && filesIn(folder).includes("quickjs.wasm"));
    assert.deepEqual(
      filesIn(folder).filter(
        (file) => !/\.(js|d\.ts|wasm|json|css|png|svg|ttf|md|txt|xml|vsixmanifest|[cs]|S|ld|inc)$/.test(file),
      ),
      [],
    );
  });

  it("the tarball of npm pack", () => assertInstalls(packedTarball()));

  it("a git URL", () => assertInstalls(`git+${pathToFileURL(ROOT).href}`));
});
