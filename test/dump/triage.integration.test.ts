import assert from "node:assert/strict";
import { triage } from "../../server/launch/triage";
import { boardFirmware } from "../support/board-firmware";
import { binutil, EXAMPLE, GCC, needs, scratchFile } from "../support/tools";

describe("the board for a file with no symbols", () => {
  needs(GCC);
  function boardFor(elf, ...flags) {
    const converted = scratchFile("converted");
    binutil("objcopy", ...flags, elf, converted);
    const { kind, board } = triage(converted, true);
    assert.equal(kind, "ready");
    return board;
  }

  it("is guessed if the firmware has its RAM and UART on other chip selects than the default board", () => {
    for (const flags of [["-O", "srec"], ["--strip-all"]]) {
      assert.equal(boardFor(boardFirmware("logger").elf, ...flags), "auto");
      assert.equal(boardFor(EXAMPLE, ...flags), undefined);
    }
    assert.equal(boardFor(boardFirmware("logger").elf), undefined);
  });
});
