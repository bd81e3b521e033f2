import assert from "node:assert/strict";
import { resolve } from "node:path";
import { createSourcePathResolver } from "../../server/launch/source-paths";

describe("source paths", () => {
  it("follow sourceMap, ignoring case in Windows paths but not in POSIX paths", () => {
    const locate = createSourcePathResolver("/a/b.elf", { "c:\\Build": "/here", "/ci/src/": "/there" });
    const found = ["C:/BUILD/x/../Main.c", "/ci/src/a.c", "/CI/src/a.c", "/ci/srcs/a.c"].map(locate);
    assert.deepEqual(
      found,
      ["/here/Main.c", "/there/a.c", "/CI/src/a.c", "/ci/srcs/a.c"].map((path) => resolve(path)),
    );
  });
});
