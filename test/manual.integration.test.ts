import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import manifest from "../package.json";
import { ROOT } from "../scripts/paths";
import { parseLaunchArguments } from "../server/dap/launch-arguments";
import { COMMANDS, runCommand } from "../server/debugger/commands/commands";
import { Debugger } from "../server/debugger/debugger";
import { writeProject } from "../server/export/project";
import { serveJtag } from "../server/jtag/remote-bitbang";
import { launch } from "../server/launch/launch";
import { readProgram } from "../server/program/program";
import { runScenario } from "../server/scenario/run";
import { CLI, EXAMPLE, GDB, mpc509, needs, scratchFile } from "./support/tools";

const PAGES = Object.fromEntries(
  [
    "README.md",
    "CONTRIBUTING.md",
    "examples/README.md",
    ...readdirSync(join(ROOT, "docs"))
      .filter((name) => name.endsWith(".md"))
      .map((name) => `docs/${name}`),
  ].map((page) => [page, readFileSync(join(ROOT, page), "utf8")]),
);
const ALL = Object.values(PAGES).join("\n");
const matches = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

function checkout() {
  const cwd = scratchFile("checkout");
  mkdirSync(cwd);
  cpSync(join(ROOT, "examples"), join(cwd, "examples"), { recursive: true });
  symlinkSync(dirname(CLI), join(cwd, "dist"));
  return cwd;
}

/** Writes the dumps that the manual names: blink's ROM, with its bytes swapped, and as an EPROM pair. */
function addDumps(cwd, block) {
  const [{ address, bytes }] = readProgram(EXAMPLE).segments;
  const rom = Buffer.alloc(0x4000, 0xff);
  rom.set(bytes, address % rom.length);
  if (!block.includes("-o rom.bin")) writeFileSync(join(cwd, "rom.bin"), rom);
  writeFileSync(join(cwd, "swapped.bin"), Buffer.from(rom).swap16());
  for (const lane of [0, 1])
    writeFileSync(
      join(cwd, `u${12 + lane}.bin`),
      rom.filter((_, i) => i % 2 === lane),
    );
}

/** A line that ends in & serves the next, and firmware that never ends is cut short. */
const script = (block) => `trap 'kill $server 2>/dev/null' EXIT
  mpc509() {
    case "$*" in *--max-cycles* | *-port*) ;; run*) set -- "$@" --max-cycles 1e6 ;; esac
    exec "${process.execPath}" dist/cli.js "$@"
  }
  ${block
    .replaceAll("\\\n", "")
    .replaceAll("node dist/cli.js", "mpc509")
    .split("\n")
    .filter((line) => line && !line.startsWith("npm"))
    .map((line) =>
      line.endsWith("&")
        ? `${line.slice(0, -1)} 2>server.log & server=$!; for try in $(seq 600); do [ -s server.log ] && break; sleep 0.1; done`
        : `(${line}) || [ $? = 124 ] || exit 1`,
    )
    .join("\n")}`;

describe("the manual", () => {
  needs("sh", GDB, "openocd", "genhtml");

  for (const [page, text] of Object.entries(PAGES)) {
    for (const block of matches(text, /```sh\n(.*?)```/gs).filter((each) => /^(?!npm)./m.test(each)))
      it(`${page}: ${block.split("\n").find((line) => !line.startsWith("npm"))}`, () => {
        const cwd = checkout();
        addDumps(cwd, block);
        const { status, stderr } = spawnSync("sh", ["-c", script(block)], {
          cwd,
          encoding: "utf8",
          input: "",
          timeout: 100_000,
        });
        assert.equal(status, 0, stderr);
      });

    for (const block of matches(text, /```jsonc\n(.*?)```/gs))
      it(`${page}: its configuration works`, async () => {
        const cwd = checkout();
        const path = join(cwd, "shown.json");
        writeFileSync(path, block);
        if (block.includes('"steps"')) return assert.equal((await runScenario(path, {})).message, undefined);
        let printed = "";
        const options = block.includes('"devices"')
          ? { program: EXAMPLE, board: path }
          : parseLaunchArguments({ ...JSON.parse(block), cwd });
        (
          await launch(options, { write: (_, bytes) => (printed += Buffer.from(bytes)), warn: assert.fail })
        ).machine.run(1e4);
        assert.match(printed, /MPC509 is up/);
      });
  }

  it("has no broken link", () => {
    for (const [page, text] of Object.entries(PAGES))
      for (const [file, anchor] of matches(text, /\]\(([^)]+)\)/g).map((link) => link.split("#"))) {
        const path = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
        assert.ok(existsSync(path), `${page}: ${file}`);
        if (anchor)
          assert.match(
            readFileSync(path, "utf8"),
            new RegExp(`^#+ \`?${anchor.replaceAll("-", ":?.")}\`?$`, "im"),
            `${page}: ${anchor}`,
          );
      }
  });

  it("names the scripts, flags, arguments and commands that there are", () => {
    for (const name of matches(ALL, /npm run ([\w:]+)/g)) assert.ok(name in manifest.scripts, name);
    const usage = matches(PAGES["docs/command-line.md"], /```text\n(.*?)```/gs)[0];
    for (const part of usage.split(/^mpc509 /m).slice(1)) {
      const help = mpc509([part.split(/\s/)[0], "--help"]).stdout;
      for (const flag of matches(part, /(--[\w-]+)/g)) assert.ok(help.includes(flag), flag);
    }
    const { debuggers, commands } = manifest.contributes;
    for (const key of Object.keys(debuggers[0].configurationAttributes.launch.properties))
      assert.ok(PAGES["docs/debugging.md"].includes(`\`${key}\``), key);
    for (const title of matches(ALL, /\*\*MPC509: (.*?)\*\*/g))
      assert.ok(
        commands.some((command) => command.title === title),
        title,
      );
    for (const name of Object.keys(COMMANDS)) assert.ok(ALL.includes(`\`.${name}`), name);
  });

  it("shows console commands that work", async () => {
    let onStop;
    const atMain = new Promise((resolve) => (onStop = resolve));
    const debug = new Debugger({ stopped: onStop, output: () => undefined }, serveJtag);
    await debug.load({ program: EXAMPLE, cwd: checkout(), stopAt: "main" });
    debug.startProgram();
    await atMain;
    const [reset, ...others] = matches(PAGES["docs/debugging.md"], /^\| `\.(.*?)`/gm);
    // No function can be called on a chip that has just been reset, so that command comes last.
    const lines = [...others, reset];
    assert.ok(lines.length >= 8);
    for (const line of lines) assert.notEqual(runCommand(debug, line), "");
    debug.close();
  });

  it("names source files that exist", () => {
    const paths = matches(ALL, /`((?:emulator|server|extension|scripts|test)\/[\w./-]*)`/g);
    assert.ok(paths.length > 20);
    for (const path of paths) assert.ok(existsSync(join(ROOT, path)), path);
  });

  it("has a tutorial whose bug appears, and whose fix works", async () => {
    const page = PAGES["docs/tutorial.md"];
    const [bug, fix] = matches(page, /```asm\n(.*?)```/gs);
    const folder = scratchFile("tutorial");
    writeProject(join(ROOT, "templates"), "assembly", folder);
    const [program, board] = [join(folder, "main.s"), join(folder, "board.mpc509.json")];
    async function pressThreeTimesAfter(pattern, replacement) {
      writeFileSync(program, readFileSync(program, "utf8").replace(pattern, replacement));
      const warnings = [];
      const { machine, symbols } = await launch(
        { program, board },
        { write() {}, warn: (text) => warnings.push(text) },
      );
      for (let presses = 0; presses <= 3; presses++) {
        if (presses > 0) machine.press("button", 0.001);
        machine.run(machine.time.cycles + 10_000);
      }
      return { warnings, count: machine.space.peekWord(symbols.findByName("presses").address) };
    }
    const { warnings } = await pressThreeTimesAfter(/ +rfi\n$/, bug);
    assert.ok(warnings[0].includes(matches(page, /```text\n(.*?)\n```/gs)[0]), warnings[0]);
    assert.deepEqual(await pressThreeTimesAfter(/presses:\n.*\n$/, fix), { warnings: [], count: 3 });
  });
});
