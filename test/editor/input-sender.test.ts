import assert from "node:assert/strict";
import { mock } from "node:test";
import { InputSender } from "../../extension/webview/board/input-sender";

describe("the Board page's sliders", () => {
  let sent, sender;
  const values = () => sent.map(({ id, value }) => `${id}=${value}`);
  const confirm = () => sender.confirm(sent.at(-1).token);
  beforeEach(() => {
    mock.timers.enable({ apis: ["setTimeout"] });
    sent = [];
    sender = new InputSender((change) => sent.push(change));
  });
  afterEach(() => mock.timers.reset());

  it("send the first value of a drag at once, few of the others, and always the last", () => {
    for (let value = 1; value <= 1000; value++) {
      sender.set("a", value);
      confirm();
      mock.timers.tick(1);
    }
    mock.timers.tick(1000);
    assert.deepEqual([sent[0].value, sent.at(-1).value], [1, 1000]);
    assert.ok(sent.length > 5 && sent.length < 20, `${sent.length} in a second`);
  });

  it("wait for a slow chip, and lose no input's last value", () => {
    sender.set("a", 1);
    sender.set("a", 2);
    sender.set("b", 3);
    sender.set("a", 4);
    mock.timers.tick(1000);
    assert.deepEqual(values(), ["a=1"]);
    for (let frame = 0; frame < 3; frame++) {
      confirm();
      mock.timers.tick(1000);
    }
    assert.deepEqual(values(), ["a=1", "a=4", "b=3"]);
  });

  it("keep the user's value against older frames, and then follow the chip", () => {
    sender.set("a", 0);
    for (const token of [undefined, "an older change"]) sender.confirm(token);
    assert.deepEqual([sender.pendingValue("a"), sender.pendingValue("b")], [0, undefined]);
    confirm();
    assert.equal(sender.pendingValue("a"), undefined);
  });
});
