import assert from "node:assert/strict";
import fs from "node:fs";
import { mock } from "node:test";
import { AtomicFile } from "../../server/common/atomic-file";
import { identityOfPath } from "../../server/common/file-identity";
import { folderWith } from "../support/folder";

describe("output files", () => {
  let folder;
  beforeEach(() => (folder = folderWith({})));

  it("are the same file when their names differ only in case, on Windows and macOS", () => {
    const { platform } = process;
    const areSameFileOn = (value) => {
      Object.defineProperty(process, "platform", { value });
      return identityOfPath(folder.path("Out")) === identityOfPath(folder.path("oUT"));
    };
    try {
      assert.deepEqual(["win32", "darwin", "linux"].map(areSameFileOn), [true, true, false]);
    } finally {
      Object.defineProperty(process, "platform", { value: platform });
    }
  });

  it("are renamed into place on a retry, if the target is busy", () => {
    const rename = mock.method(fs, "renameSync");
    rename.mock.mockImplementationOnce(() => {
      throw Object.assign(new Error("in use"), { code: "EBUSY" });
    });
    try {
      new AtomicFile(folder.path("out"), "the report").finish("whole");
    } finally {
      rename.mock.restore();
    }
    assert.deepEqual([folder.read("out"), rename.mock.callCount()], ["whole", 2]);
  });
});
