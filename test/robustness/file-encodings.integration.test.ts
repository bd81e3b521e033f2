import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../../scripts/code-server";
import { runScenario } from "../../server/scenario/run";
import { binutil, EXAMPLE, GCC, mpc509, needs, scratchFile } from "../support/tools";

const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
const WAYS = {
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  CR: (text) => text.replaceAll("\n", "\r"),
  "a BOM": (text) => `\ufeff${text}`,
  "UTF-16": utf16,
  "big-endian UTF-16": (text) => utf16(text).swap16(),
  "Latin-1": (text) => Buffer.from(text, "latin1"),
  "blank lines and trailing spaces": (text) => `\n\n${text.replaceAll("\n", " \t\n\n")}`,
  "Ctrl-Z": (text) => `${text}\x1a`,
  "upper case": (text) => text.replace(/«.*?»|[^«]+/gs, (part) => (part[0] === "«" ? part : part.toUpperCase())),
  "lower case": (text) => text.replace(/«.*?»|[^«]+/gs, (part) => (part[0] === "«" ? part : part.toLowerCase())),
};

function converted(format) {
  const path = scratchFile(format);
  binutil("objcopy", "-O", format, EXAMPLE, path);
  return readFileSync(path);
}

describe("files as people save them", () => {
  needs(GCC);

  // What stands between guillemets is a name or a text of the user's, and keeps its case.
  const scenario = (program, more, steps) =>
    `// café\n{ "program": "«sub dir\\\\${program}»", ${more}\n"steps": [${steps}] }\n`;
  const BOOTS = `{ "expectOutput": "«is up»", "within": "10ms" }, { "expectPin": "PL2", "level": 1, "within": "1ms" }, { "expect": "«*ticks == 0»" }`;
  for (const [way, save] of Object.entries(WAYS))
    it(`give the same with ${way}, under names with spaces, accents and no extension`, async () => {
      const folder = join(scratchFile("dé jà"), "sub dir");
      mkdirSync(folder, { recursive: true });
      const write = (name, text) => {
        const marked = save(text);
        writeFileSync(
          join(folder, name),
          way.endsWith("case") ? marked.replace(/[«»]/g, "") : save(text.replace(/[«»]/g, "")),
        );
        return join(folder, name);
      };
      write("s records", converted("srec").toString().replaceAll("\r", ""));
      write("héx", converted("ihex").toString().replaceAll("\r", ""));
      write("source", "# café\n«_start»: li r3, 0x2a\n mtspr SPRG0, r3\n .align 2\n li r0, 1\n sc\n");
      write("symbols", binutil("nm", EXAMPLE).replace(/\w+$/gm, "«$&»"));
      write("board", readFileSync(join(ROOT, "templates", "common", "board.mpc509.json"), "utf8"));
      const files = `"board": "«sub dir/board»", "symbols": "«sub dir/symbols»", "start": "reset",`;
      for (const text of [
        scenario("s records", files, BOOTS),
        scenario("héx", files, BOOTS),
        scenario("source", '"board": "starter", "semihosting": «true»,', '{ "expectExit": 42 }'),
      ]) {
        const path = write(join("..", "scénario"), text);
        assert.equal(dirname(path), dirname(folder));
        assert.equal((await runScenario(path, {})).message, undefined);
      }
    });

  it("are refused when byte-swapped, with the command that puts them right", () => {
    const swaps = {
      "each half word": (bytes) => bytes.swap16(),
      "each word are reversed": (bytes) => bytes.swap32(),
      halves: (bytes) => bytes.swap32().swap16(),
    };
    for (const [what, swap] of Object.entries(swaps)) {
      const path = scratchFile("dump.bin", swap(converted("binary")));
      const boot = () => mpc509(["run", path, "--load-address=0xFFF00000", "--max-cycles=1e4"]);
      const { status, stderr } = boot();
      assert.deepEqual([status, stderr.includes(what)], [2, true]);
      for (const [, size] of stderr.matchAll(/(?:bytes=|same with )(\d)/g))
        binutil("objcopy", "-I", "binary", "-O", "binary", `--reverse-bytes=${size}`, path);
      assert.match(boot().stdout, /MPC509 is up/);
    }
  });
});
