// Makes the tests compile all code before its first run.
process.env.ENGINE = "eager";
// That takes long for random programs, each of whose instructions runs once.
process.env.SEEDS ??= "1";
