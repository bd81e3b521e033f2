import assert from "node:assert/strict";
import { formatGreeting } from "../../server/debugger/greeting";

describe("the greeting", () => {
  it("says that a call's board is a guess", () => {
    const options = { program: "rom.bin", board: "auto", call: { routine: "f", arguments: [], set: [] } };
    const greeting = formatGreeting(options, { originalOptions: options, isBoardGuessed: true });
    assert.match(greeting, /^Calling f in rom.bin on a guessed board\./);
  });
});
