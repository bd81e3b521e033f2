import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import fc from "fast-check";
import { assemble } from "../../server/assembler/assembler";
import { createSource } from "../../server/assembler/sources";
import { CompileCommands } from "../../server/launch/compile-commands";
import { parseCompilerFlags, splitCommand } from "../../server/launch/compiler-flags";
import { optionsForSource } from "../../server/launch/source-options";
import { scratchFile } from "../support/tools";

const flagsOf = (command, file = "m.S") => parseCompilerFlags(splitCommand(command, false), resolve("/b"), file);

describe("the flags in compile_commands.json", () => {
  it("are split back into the words that a shell's quoting stands for", () => {
    const quotings = [
      (word) => `'${word.replaceAll("'", "'\\''")}'`,
      (word) => `"${word.replace(/["\\$`]/g, "\\$&")}"`,
      (word) => word.replace(/\W/g, "\\$&") || "''",
    ];
    fc.assert(
      fc.property(fc.array(fc.string()), fc.constantFrom(...quotings), (words, quote) =>
        assert.deepEqual(splitCommand(words.map(quote).join(" "), false), words),
      ),
      { seed: 509 },
    );
    assert.deepEqual(splitCommand('cc -I"C:\\a b" -Ic\\d -DS=\\"x\\"', true), ["cc", "-IC:\\a b", "-Ic\\d", '-DS="x"']);
  });

  it("give include paths in GCC's order of search", () => {
    const { includePaths } = flagsOf("gcc -idirafter e -isystem d -I b -Wa,-I,c -iquote ../a");
    assert.deepEqual(
      includePaths,
      ["/a", "/b/b", "/b/c", "/b/d", "/b/e"].map((path) => resolve(path)),
    );
  });

  it("apply -D and -U in order", () => {
    const { defines, undefines } = flagsOf("gcc -DA -D B=1 -UA -UC -DC=3 -Wp,-DB=2 -Wa,--defsym,S=4");
    assert.deepEqual({ defines, undefines }, { defines: ["B=2", "C=3", "S=4"], undefines: ["A"] });
  });

  it("leave out -D where GCC does not preprocess", () => {
    assert.deepEqual(flagsOf("powerpc-eabi-gcc -DA -Wa,--defsym=S=4", "m.s").defines, ["S=4"]);
    assert.deepEqual(flagsOf("gcc -x assembler-with-cpp -DA", "m.s").defines, ["A"]);
    assert.deepEqual(flagsOf("das -DA", "m.s").defines, ["A"]);
  });
});

describe("the options that F5 assembles a source with", () => {
  const root = scratchFile("project");
  const optionsFor = (name, settings = {}) =>
    optionsForSource(join(root, name), {
      folders: [{ name: "project", path: root }],
      settings,
      compileCommands: new CompileCommands((error) => assert.fail(error)),
      isTrusted: true,
    });
  before(() => {
    const folder = join(root, "build", "debug");
    mkdirSync(folder, { recursive: true });
    const entry = { directory: root, file: "m.S", arguments: ["gcc", "@flags", "-DA=1", "-DB=2", "-include", "f.h"] };
    writeFileSync(join(folder, "compile_commands.json"), JSON.stringify([entry]));
    writeFileSync(join(root, "flags"), "-Iinc -U__PPC__");
    writeFileSync(join(root, "f.h"), "#define C 3\n");
  });

  it("come from compile_commands.json, unless a setting overrides them", () => {
    const text = "#if A != 1 || B != 5 || C != 3 || defined __PPC__\n#error wrong flags\n#endif\n nop\n";
    const build = (settings) => assemble([createSource(join(root, "m.S"), text)], optionsFor("m.S", settings));
    build({ defines: ["B=5"] });
    assert.throws(() => build({}), /wrong flags/);
  });

  it("have only the include paths of a neighbour, for a source that is not listed", () => {
    const { includePaths, defines, forcedIncludes } = optionsFor("other.S");
    assert.deepEqual([includePaths, defines, forcedIncludes], [[join(root, "inc"), root], [], undefined]);
  });
});
