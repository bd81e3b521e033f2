// Mocha loads this file before any test (see .mocharc.json).
//
// NAME.test.ts is a unit test: it runs from source, and needs nothing but Node. NAME.integration.test.ts may use dist/,
// the VSIX and outside tools, or be slow. The hook below brings the build up to date for the second kind.
import { make } from "../../scripts/make";

export const mochaHooks = {
  beforeAll() {
    // The root suite holds every file of a serial run, or the one file that a parallel worker is about to run.
    const { suites, tests } = this.test.parent;
    const files = [...suites, ...tests].map(({ file }) => file).filter((file) => file.endsWith(".integration.test.ts"));
    this.timeout(0);
    if (files.length > 0) make("bundles");
    if (files.some((file) => /[\\/]test[\\/]editor[\\/][^\\/]+$/.test(file))) make("vsix");
  },
};
