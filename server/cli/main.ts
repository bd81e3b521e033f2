// The `mpc509` command. This file declares the subcommands and their flags. `run`, `gdb`, `test`, `asm` and `disasm`
// are each implemented in the file of that name, and `dap` and `lsp` in their own folders. The larger ones are imported
// on demand, to keep start-up fast. failure.ts turns an error into a message and an exit code.
import { Argument, Command, InvalidArgumentError, Option } from "commander";
import { description, version } from "../../package.json";
import { OUTPUT_FORMATS } from "../assembler/output/formats";
import { DIALECTS, ENGINES, HISTORY_MEGABYTES, REPORTS, SPEEDS, START_MODES } from "../common/constants";
import { parseWord } from "../common/parse-word";
import type { ExtraImage } from "../launch/options";
import { asm, type AsmOptions } from "./asm";
import { disasm, type DisasmOptions } from "./disasm";
import { exitWithFailure } from "./failure";
import type { InspectOptions } from "./inspect";
import { run, type RunOptions } from "./run";
import { writeAll } from "./stdio";
import type { TestOptions } from "./test";

/** Options as commander parses them: the program is a separate argument, and `--image` gives `image`, not `images`. */
type Flags<Options> = Omit<Options, "program"> & { readonly image?: ExtraImage[] };

const PROGRAM_ARGUMENT = ["<program>", "an ELF, S-record, Intel HEX, raw or assembly file"] as const;
const EXPORTERS = {
  svd: async () => (await import("../export/svd")).exportSvd(),
  c: async () => (await import("../export/definitions")).exportC(),
  asm: async () => (await import("../export/definitions")).exportAssembly(),
};

function parseAddress(text: string): number {
  const value = parseWord(text);
  if (value === undefined) throw new InvalidArgumentError("Give a 32-bit address, such as 0xFFF00000.");
  return value;
}

function parseCount(text: string): number {
  const value = Number(text.replaceAll("_", "").trim() || NaN);
  if (!Number.isSafeInteger(value) || value < 0)
    throw new InvalidArgumentError("Give a whole number, such as 1000000 or 1e6.");
  return value;
}

function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 0xffff) throw new InvalidArgumentError("Give a port from 0 to 65535.");
  return Number(text);
}

function parseMegabytes(text: string): number {
  const { min, max } = HISTORY_MEGABYTES;
  const megabytes = parseCount(text);
  if (megabytes < min || megabytes > max) throw new InvalidArgumentError(`Give ${min} to ${max}.`);
  return megabytes;
}

function parseShard(text: string): TestOptions["shard"] {
  const [, index, total] = /^(\d+)\/(\d+)$/.exec(text)?.map(Number) ?? [];
  if (!(index >= 1 && index <= total)) throw new InvalidArgumentError("Give i/n, with i from 1 to n, such as 2/4.");
  return [index, total];
}

function collectDefinition(text: string, previous: string[] = []): string[] {
  if (!/^[A-Za-z_]\w*(=|$)/.test(text)) throw new InvalidArgumentError("Give NAME or NAME=VALUE.");
  return [...previous, text];
}

/** Parses `FILE` or `FILE@ADDRESS`. */
function collectImage(text: string, previous: ExtraImage[] = []): ExtraImage[] {
  const [, program = text, at] = /^(.+)@(0x[\da-f_]+|\d+)$/i.exec(text) ?? ([] as undefined[]);
  return [...previous, { program, loadAddress: at === undefined ? undefined : parseAddress(at) }];
}

/** Gathers the values of a flag that may be repeated. */
const collect = (text: string, previous: string[] = []): string[] => [...previous, text];

const engineOption = (): Option => new Option("--engine <engine>", "how instructions are run").choices(ENGINES);

function withAssemblerOptions(subcommand: Command): Command {
  return subcommand
    .addOption(new Option("--dialect <dialect>", "whose assembly syntax it is").choices(DIALECTS))
    .option("-I, --include-paths <folder>", "also look for included files here", collect)
    .option("-D, --defines <name[=value]>", "define a macro, and a symbol if it is a number", collectDefinition);
}

const withLoadOptions = (subcommand: Command): Command =>
  withAssemblerOptions(subcommand)
    .argument(...PROGRAM_ARGUMENT)
    .option(
      "--board <name|file>",
      "a built-in board, auto, or a *.mpc509.json file (default: starter; auto for a raw file with no address)",
    )
    .option("--load-address <address>", "where a raw image or an assembly source goes", parseAddress)
    .option("--image <file[@address]>", "load another file too; a raw one needs its address", collectImage)
    .option("--symbols <file>", "take symbols from an ELF file, nm's output, a linker map or a names file", collect)
    .option("--semihosting", "serve sc with r0 = 1 (exit), 3 (read) and 4 (write)");

const withStartOptions = (subcommand: Command): Command =>
  withLoadOptions(subcommand).addOption(
    new Option("--start <mode>", "boot from reset, or start at the entry").choices(START_MODES).default("auto"),
  );

const withLaunchOptions = (subcommand: Command): Command =>
  withStartOptions(subcommand)
    .addOption(engineOption())
    .option(
      "--jtag-port <port>",
      "serve OpenOCD's remote_bitbang protocol on loopback; 0 picks a free port",
      parsePort,
    );

const withReportOptions = (subcommand: Command): Command =>
  Object.entries(REPORTS).reduce((each, [kind, what]) => each.option(`--${kind} <file>`, `write ${what}`), subcommand);

const command = new Command("mpc509")
  .description(description)
  .version(version)
  .exitOverride()
  .configureOutput({ writeOut: (text) => writeAll(1, text), writeErr: (text) => writeAll(2, text) });

withReportOptions(withLaunchOptions(command.command("run")))
  .description("run firmware on the emulated chip")
  .option("--max-cycles <count>", "stop after this many clock cycles, with exit code 124", parseCount)
  .option("--save-snapshot <file>", "save the chip as the run leaves it")
  .option("--stats <file>", "write the run's figures as JSON")
  .action(async (program: string, flags: Flags<RunOptions>) => {
    process.exitCode = await run({ ...flags, program, images: flags.image });
  });

withLoadOptions(command.command("call"))
  .description("run one routine, with or without a board, and report what it did")
  .argument("<routine>", "a name or an address")
  .argument("[argument...]", "C expressions")
  .option("--set <name=value>", "first set a register, a variable or an address", collect)
  .option("--max-cycles <count>", "give up after this many clock cycles, with exit code 124", parseCount)
  .option("--json", "print the report as JSON")
  .action(
    async (
      program: string,
      routine: string,
      args: string[],
      flags: Flags<RunOptions> & { set?: string[]; json?: boolean },
    ) => {
      const request = { routine, arguments: args, set: flags.set ?? [], maxCycles: flags.maxCycles };
      process.exitCode = await (
        await import("./call")
      ).call({ ...flags, program, images: flags.image }, request, flags.json);
    },
  );

withLaunchOptions(command.command("gdb"))
  .description("serve GDB's remote protocol on loopback")
  .requiredOption("--port <port>", "the port to listen on; 0 picks a free one", parsePort)
  .addOption(new Option("--speed <speed>", "as fast as possible, or in step with the clock").choices(SPEEDS))
  .option("--history-megabytes <count>", "the most memory for going back in time", parseMegabytes)
  .action(async (program: string, flags: Flags<{ port: number }>) =>
    (await import("./gdb")).serveGdb({ ...flags, program, images: flags.image }),
  );

command
  .command("test")
  .description("run scenarios; exit with 1 if one fails, and with 2 if one cannot be run")
  .argument("<scenario...>", "a scenario file, or a folder to search for *.mpc509-test.json")
  .option("--junit <file>", "write the results as JUnit XML")
  .option("--coverage <file>", `write ${REPORTS.coverage}`)
  .option("--json", "print each result as a line of JSON")
  .option("--shard <i/n>", "run only the i-th of n equal parts", parseShard)
  .addOption(engineOption())
  .action(async (paths: string[], options: TestOptions) => {
    process.exitCode = await (await import("./test")).test(paths, options);
  });

withAssemblerOptions(command.command("asm"))
  .description("assemble sources, and link them into one image")
  .argument("<source...>")
  .requiredOption("-o, --output <file>", "the file to write")
  .addOption(new Option("--format <format>", "its format").choices(Object.keys(OUTPUT_FORMATS)).default("elf"))
  .option("--origin <address>", "the address of the first section", parseAddress)
  .action((sources: string[], options: AsmOptions) => asm(sources, options));

command
  .command("cc")
  .description("compile and link C for the chip, with this system's PowerPC GCC, or else Clang and lld")
  .argument("<argument...>", "the compiler's arguments")
  .allowUnknownOption()
  .action(async (args: string[]) => {
    process.exitCode = (await import("./cc")).cc(args);
  });

command
  .command("export")
  .description("write the register table to standard output")
  .addArgument(new Argument("<format>").choices(Object.keys(EXPORTERS)))
  .action(async (format: keyof typeof EXPORTERS) => writeAll(1, await EXPORTERS[format]()));

withStartOptions(command.command("disasm"))
  .description("list a program's instructions")
  .option("--source", "print assembly that asm turns into the same bytes")
  .option("--listing <folder>", "write the pages of the debugger's listing")
  .option("--ghidra <file>", "write names for Ghidra; with comments too, if the file is .xml")
  .action((program: string, flags: Flags<DisasmOptions>) => disasm({ ...flags, program, images: flags.image }));

withStartOptions(command.command("inspect"))
  .description("say what a firmware file is; or join or byte-swap ROM dumps")
  .option("--json", "print everything as JSON")
  .option("--write-board <file>", "save the guessed board as a new board file")
  .option("--join <file>", "join the dump to that of another ROM on the same bus", collect)
  .option("--swap", "put swapped bytes back in order")
  .option("-o, --output <file>", "the new file for --join or --swap")
  .action(async (program: string, flags: Flags<InspectOptions>) =>
    (await import("./inspect")).inspect({ ...flags, program, images: flags.image }),
  );

// For the extension only: what a file needs before it can be shown or debugged, as JSON.
command
  .command("triage <program>", { hidden: true })
  .option("--launch")
  .action(async (program: string, { launch = false }: { launch?: boolean }) =>
    console.log(JSON.stringify((await import("../launch/triage")).triage(program, launch))),
  );

command
  .command("dap")
  .description("serve the Debug Adapter Protocol on standard input and output")
  .action(async () => (await import("../dap/session")).serveDap(process.stdin, process.stdout));

command
  .command("lsp")
  .description("serve the Language Server Protocol on standard input and output")
  .option("--stdio", "the only transport")
  .addOption(new Option("--clientProcessId <id>").hideHelp())
  .addOption(new Option("--listings").hideHelp())
  .action(async ({ listings }: { listings?: boolean }) =>
    listings
      ? (await import("../lsp/listing/server")).serveListingsOnStdio()
      : (await import("../lsp/server")).serveLanguageOnStdio(),
  );

process.on("uncaughtException", exitWithFailure).on("unhandledRejection", exitWithFailure);
// Without `from`, commander detects Electron in a process that VS Code has forked, and misreads the arguments.
command.parseAsync(process.argv, { from: "node" }).catch(exitWithFailure);
