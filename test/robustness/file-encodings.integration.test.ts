import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../../scripts/paths";
import { runScenario } from "../../server/scenario/run";
import { binutil, EXAMPLE, GCC, mpc509, needs, scratchFile } from "../support/tools";

const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
/** Ways in which editors and other tools change a text file. */
const ENCODINGS = {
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

function exampleAs(format) {
  const path = scratchFile(format);
  binutil("objcopy", "-O", format, EXAMPLE, path);
  return readFileSync(path);
}

describe("input files", () => {
  needs(GCC);

  // Guillemets mark names and text whose letter case matters. They are removed before a file is written.
  const scenario = (program, more, steps) =>
    `// café\n{ "program": "«sub dir\\\\${program}»", ${more}\n"steps": [${steps}] }\n`;
  const BOOT_STEPS = `{ "expectOutput": "«is up»", "within": "10ms" }, { "expectPin": "PL2", "level": 1, "within": "1ms" }, { "expect": "«*ticks == 0»" }`;
  for (const [encoding, encode] of Object.entries(ENCODINGS))
    it(`work when saved with ${encoding}, under names with spaces, accents and no extension`, async () => {
      const folder = join(scratchFile("dé jà"), "sub dir");
      mkdirSync(folder, { recursive: true });
      const write = (name, text) => {
        const marked = encode(text);
        writeFileSync(
          join(folder, name),
          encoding.endsWith("case") ? marked.replace(/[«»]/g, "") : encode(text.replace(/[«»]/g, "")),
        );
        return join(folder, name);
      };
      write("s records", exampleAs("srec").toString().replaceAll("\r", ""));
      write("héx", exampleAs("ihex").toString().replaceAll("\r", ""));
      write("source", "# café\n«_start»: li r3, 0x2a\n mtspr SPRG0, r3\n .align 2\n li r0, 1\n sc\n");
      write("symbols", binutil("nm", EXAMPLE).replace(/\w+$/gm, "«$&»"));
      write("board", readFileSync(join(ROOT, "templates", "common", "board.mpc509.json"), "utf8"));
      const files = `"board": "«sub dir/board»", "symbols": "«sub dir/symbols»", "start": "reset",`;
      for (const text of [
        scenario("s records", files, BOOT_STEPS),
        scenario("héx", files, BOOT_STEPS),
        scenario("source", '"board": "starter", "semihosting": «true»,', '{ "expectExit": 42 }'),
      ]) {
        const path = write(join("..", "scénario"), text);
        assert.equal(dirname(path), dirname(folder));
        assert.equal((await runScenario(path, {})).message, undefined);
      }
    });

  it("are rejected when byte-swapped, with the objcopy command that repairs them", () => {
    const swaps = {
      "each half word": (bytes) => bytes.swap16(),
      "each word are reversed": (bytes) => bytes.swap32(),
      halves: (bytes) => bytes.swap32().swap16(),
    };
    for (const [what, swap] of Object.entries(swaps)) {
      const path = scratchFile("dump.bin", swap(exampleAs("binary")));
      const boot = () => mpc509(["run", path, "--load-address=0xFFF00000", "--max-cycles=1e4"]);
      const { status, stderr } = boot();
      assert.deepEqual([status, stderr.includes(what)], [2, true]);
      for (const [, size] of stderr.matchAll(/(?:bytes=|same with )(\d)/g))
        binutil("objcopy", "-I", "binary", "-O", "binary", `--reverse-bytes=${size}`, path);
      assert.match(boot().stdout, /MPC509 is up/);
    }
  });
});
