// Loaded by `npm run test:compiled`. Makes the JIT compile all code before its first run, hot or not.
process.env.ENGINE = "eager";
