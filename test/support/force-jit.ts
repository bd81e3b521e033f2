// Loaded by `npm run test:compiled`. Makes the JIT compile all code before its first run, hot or not.
// Only `boot` in chip.ts reads this, so that script leaves out the test files that do not use it.
process.env.ENGINE = "eager";
