import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { assembleTextWithGnu, hexWords } from "../support/assembly";
import { GCC, needs } from "../support/tools";
import { SAMPLES } from "./samples";

const RECORDING = join(__dirname, "samples.json");

describe("samples.json", () => {
  needs(GCC);

  it("holds what GNU as gives for each sample", () => {
    const output = Object.fromEntries(
      SAMPLES.map(({ title, source, options, gnuSource = source }) => [
        title,
        hexWords(assembleTextWithGnu(gnuSource, options)).join(" "),
      ]),
    );
    if (process.env.RECORD) writeFileSync(RECORDING, `${JSON.stringify(output, undefined, 2)}\n`);
    assert.deepEqual(JSON.parse(readFileSync(RECORDING, "utf8")), output);
  });
});
