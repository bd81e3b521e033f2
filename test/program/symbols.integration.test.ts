import assert from "node:assert/strict";
import { demangle } from "../../server/program/demangle";
import { GCC, needs, tool } from "../support/tools";

describe("symbols", () => {
  needs(GCC);

  it("are demangled as c++filt does", () => {
    const mangled = [
      "_Z4pollRKN2io6DeviceEi",
      "_ZNK2io4Uart4readEi",
      "_ZN2io4UartC1Ei",
      "_ZN2io4UartD2Ev",
      "_ZL5count",
      "_ZN12_GLOBAL__N_15scaleEi",
      "main",
    ];
    assert.deepEqual(
      mangled.map(demangle),
      tool("powerpc-linux-gnu-c++filt", "-p", ...mangled)
        .trim()
        .split("\n"),
    );
  });
});
