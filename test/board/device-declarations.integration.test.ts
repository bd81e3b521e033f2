import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { ROOT } from "../../scripts/paths";
import { scratchFile } from "../support/tools";

const TEMPLATES = join(ROOT, "templates", "device");
const ENGINE = join(ROOT, "examples", "engine");
const DECLARATIONS = "mpc509-device.d.ts";

/** Each type that scripts see, with the file in emulator/board/ that defines it. */
const SOURCES = {
  Socket: "socket",
  DeviceTimer: "socket",
  DeviceModel: "device",
  InputOptions: "device-values",
  OutputOptions: "device-values",
  RegisterOptions: "device-registers",
  DeviceField: "device-registers",
};

/** Compiles only if both types have the same public members, and each member's types are assignable both ways. */
function comparison([name, file]) {
  const typeIn = (path) => `Members<import(${JSON.stringify(path)}).${name}>`;
  const [real, declared] = [join(ROOT, "emulator", "board", file), join(TEMPLATES, "mpc509-device")].map(typeIn);
  return `export const same${name} = (a: ${real}, b: ${declared}): [${declared}, ${real}] => [a, b];`;
}

// TypeScript compares methods loosely, so each becomes a pair of its parameters and its result.
const MEMBERS = `type Member<T> = T extends (...args: infer A) => infer R ? [A, R] : T;
type Members<T> = { [K in keyof T]-?: [Member<T[K]>] };`;

describe("the type declarations for scripted devices", () => {
  it("agree with the emulator's types, and fit the templates and the example", () => {
    const check = scratchFile("same-types.ts");
    writeFileSync(check, [MEMBERS, ...Object.entries(SOURCES).map(comparison)].join("\n"));
    const files = [
      check,
      ...["on-bus.js", "off-bus.js"].map((name) => join(TEMPLATES, name)),
      ...["adc.js", "crank.js", "injector.js"].map((name) => join(ENGINE, name)),
    ];
    const program = ts.createProgram(files, {
      strict: true,
      allowJs: true,
      noEmit: true,
      target: ts.ScriptTarget.ES2023,
      module: ts.ModuleKind.Preserve,
      lib: ["lib.es2023.d.ts"],
      types: [],
    });
    const errors = files.flatMap((file) =>
      program
        .getSemanticDiagnostics(program.getSourceFile(file))
        .map(({ messageText }) => `${file}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`),
    );
    assert.deepEqual(errors, []);
  });

  it("are the same in the example", () => {
    assert.equal(readFileSync(join(ENGINE, DECLARATIONS), "utf8"), readFileSync(join(TEMPLATES, DECLARATIONS), "utf8"));
  });
});
