import { Event, Response } from "@vscode/debugadapter";
import { ProtocolServer } from "@vscode/debugadapter/lib/protocol";
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { InputError, isUserError, messageOf } from "../common/errors";
import { COMMANDS, runCommand } from "../debugger/commands/commands";
import { Debugger, type DebugStop } from "../debugger/debugger";
import { complete } from "../inspect/expression/completion";
import { serveJtag } from "../jtag/remote-bitbang";
import { reportText } from "../launch/warnings";
import { withoutLinks } from "../views/notification";
import { viewHandlers } from "../views/requests";
import { checkedArguments } from "./arguments";
import { breakpointHandlers, describeBreakpoint, EXCEPTION_FILTERS } from "./breakpoints";
import type { CustomRequests } from "./custom-requests";
import { motionHandlers } from "./execution";
import { historyHandlers } from "./history";
import { parseLaunchArguments } from "./launch-arguments";
import { Locations } from "./client-format";
import { disassembleRange, readMemory, writeMemory } from "./memory";
import { exceptionInfo, stackTrace, stoppedBody, THREAD_ID } from "./stops";
import { Variables } from "./variables";

const CAPABILITIES: Dap.Capabilities = {
  completionTriggerCharacters: [".", ">", "$"],
  exceptionBreakpointFilters: EXCEPTION_FILTERS,
  supportsCompletionsRequest: true,
  supportsConditionalBreakpoints: true,
  supportsConfigurationDoneRequest: true,
  supportsDataBreakpointBytes: true,
  supportsDataBreakpoints: true,
  supportsDelayedStackTraceLoading: true,
  supportsDisassembleRequest: true,
  supportsEvaluateForHovers: true,
  supportsExceptionInfoRequest: true,
  supportsFunctionBreakpoints: true,
  supportsGotoTargetsRequest: true,
  supportsHitConditionalBreakpoints: true,
  supportsInstructionBreakpoints: true,
  supportsLogPoints: true,
  supportsReadMemoryRequest: true,
  supportsRestartRequest: true,
  supportsSetExpression: true,
  supportsSetVariable: true,
  supportsStepBack: true,
  supportsStepInTargetsRequest: true,
  supportsSteppingGranularity: true,
  supportsValueFormattingOptions: true,
  supportsWriteMemoryRequest: true,
};

/** In the console, a dot and a letter start a command. */
const COMMAND = /^\s*\.(?=[a-z]|$)/i;

const CONTINUED = { threadId: THREAD_ID, allThreadsContinued: true };

/** These fail where the user has no other place to see why. */
const SHOWN_FAILURES = ["launch", "restart", "attach"];

/** Takes a request's arguments and gives its response's body. */
type Handlers = Record<string, (args: never) => unknown> & {
  [Command in keyof CustomRequests]: CustomRequests[Command];
};

/** The protocol edge of a `Debugger`. Requests are answered one at a time, in order. */
class Session extends ProtocolServer {
  private readonly debug = new Debugger(
    {
      stopped: (stop) =>
        this.answering ? void this.afterResponse.push(() => this.announce(stop)) : this.announce(stop),
      output: (channel, output) =>
        this.tell("output", { category: channel === "warning" ? "console" : channel, output }),
      judged: (verdict) => this.tell("mpc509/verdict", verdict),
      exported: (event) => this.tell("mpc509/exported", event),
    },
    serveJtag,
  );
  private client?: Dap.InitializeRequestArguments;
  private readonly locations = new Locations();
  private readonly variables = new Variables(this.debug);
  private queue = Promise.resolve();
  /** What must follow the response to the request in hand. */
  private afterResponse: (() => void)[] = [];
  private answering = false;
  private readonly awaited = new Set(["launch", "configurationDone"]);
  private begun = false;
  private noDebug = false;
  private toleratesFailedRestart = false;

  private readonly handlers: Handlers = {
    initialize: (args: Dap.InitializeRequestArguments) => {
      this.client = args;
      this.locations.adopt(args);
      this.afterResponse.push(() => this.tell("initialized"));
      return CAPABILITIES;
    },
    launch: async (args: Dap.LaunchRequestArguments) => {
      this.noDebug = args.noDebug === true;
      await this.load(args);
      this.arrived("launch");
    },
    configurationDone: () => this.arrived("configurationDone"),
    restart: async (args: Dap.RestartArguments) => {
      try {
        await this.load(args.arguments);
        this.afterResponse.push(() => this.begin());
      } catch (error) {
        if (!this.toleratesFailedRestart) throw error;
        this.tell("output", { category: "important", output: `Not restarted: ${withoutLinks(messageOf(error))}\n` });
      }
    },
    disconnect: () => {
      this.debug.close();
      this.afterResponse.push(exit);
    },

    ...breakpointHandlers(this.debug, this.locations, this.variables),
    ...motionHandlers(this.debug, this.locations),

    threads: () => ({ threads: [{ id: THREAD_ID, name: "RCPU" }] }),
    stackTrace: (args: Dap.StackTraceArguments) => stackTrace(this.debug, this.locations, args),
    exceptionInfo: () => exceptionInfo(this.debug),
    source: () => {
      throw new InputError("This source file is not on this machine. Map its folder with sourceMap in launch.json.");
    },
    scopes: (args: Dap.ScopesArguments) => this.variables.scopes(args),
    variables: (args: Dap.VariablesArguments) => this.variables.variables(args),
    evaluate: (args: Dap.EvaluateArguments) => this.evaluate(args),
    completions: (args: Dap.CompletionsArguments) => this.completions(args),
    setVariable: (args: Dap.SetVariableArguments) => this.debug.edit(() => this.variables.setVariable(args)),
    setExpression: (args: Dap.SetExpressionArguments) => this.debug.edit(() => this.variables.setExpression(args)),
    readMemory: (args: Dap.ReadMemoryArguments) => readMemory(this.debug.target, args),
    writeMemory: (args: Dap.WriteMemoryArguments) => this.debug.edit(() => writeMemory(this.debug.target, args)),
    disassemble: (args: Dap.DisassembleArguments) => disassembleRange(this.debug.target, this.locations, args),

    ...viewHandlers(() => this.debug.target),
    ...historyHandlers(this.debug),
    "mpc509/watchRegisters": ({ watches }) =>
      void this.debug.breakpoints.set(
        "registers",
        watches.map(({ name, access }) => ({ kind: "data", id: `$${name}`, access })),
      ),
    "mpc509/toggleHex": ({ expression }) => {
      this.variables.toggleHex(expression);
      this.invalidate();
    },
    "mpc509/tolerateFailedRestart": () => void (this.toleratesFailedRestart = true),
    "mpc509/input": ({ text }) => this.debug.type(Buffer.from(text)),
  };

  protected override dispatchRequest(request: Dap.Request): void {
    this.queue = this.queue.then(() => this.answer(request));
  }

  private async answer(request: Dap.Request): Promise<void> {
    const { command } = request;
    const response: Dap.Response = new Response(request);
    const { running: wasRunning, changes } = this.debug;
    this.afterResponse = [];
    this.answering = true;
    try {
      if (!Object.hasOwn(this.handlers, command)) throw new InputError(`The ${command} request is not supported.`);
      response.body = await this.handlers[command](checkedArguments(command, request.arguments) as never);
    } catch (error) {
      const message = isUserError(error) ? error.message : `The ${command} request failed: ${messageOf(error)}`;
      const details: Dap.Message = { id: 1, format: message, showUser: SHOWN_FAILURES.includes(command) };
      Object.assign(response, { success: false, message, body: { error: details } });
    }
    if (this.debug.changes > changes && command !== "mpc509/input") this.invalidate();
    this.answering = false;
    this.sendResponse(response);
    // The client expects only the protocol's own motions to move the chip.
    if (!wasRunning && this.debug.running && /^(evaluate|mpc509)/.test(command)) this.tell("continued", CONTINUED);
    for (const action of this.afterResponse) action();
  }

  private tell(event: string, body?: object): void {
    this.sendEvent(new Event(event, body));
  }

  private async load(configuration: unknown): Promise<void> {
    const options = configuration === undefined ? this.debug.options : parseLaunchArguments(configuration);
    await this.debug.load({ ...options, noDebug: this.noDebug });
    for (const breakpoint of this.debug.breakpoints.all) {
      this.tell("breakpoint", { reason: "changed", breakpoint: describeBreakpoint(breakpoint, this.locations) });
    }
  }

  /** The chip starts when both `launch` and `configurationDone` are in, whichever came first. */
  private arrived(command: string): void {
    this.awaited.delete(command);
    if (this.awaited.size === 0 && (command === "launch" || !this.begun)) this.afterResponse.push(() => this.begin());
  }

  private begin(): void {
    if (this.begun) this.tell("continued", CONTINUED);
    this.begun = true;
    this.debug.begin();
  }

  private evaluate(args: Dap.EvaluateArguments): Dap.EvaluateResponse["body"] {
    const { debug } = this;
    if (args.context !== "repl") return this.variables.evaluate(args);
    if (!COMMAND.test(args.expression)) return debug.edit(() => this.variables.evaluate(args));
    return { result: runCommand(debug, args.expression.replace(COMMAND, "")), variablesReference: 0 };
  }

  private completions({ text, column, line, frameId }: Dap.CompletionsArguments): Dap.CompletionsResponse["body"] {
    const { locations } = this;
    const row = text.split("\n").at(line === undefined ? 0 : locations.fromClientLine(line) - 1) ?? "";
    const before = row.slice(0, column - locations.firstColumn);
    const { length, words } = COMMAND.test(before)
      ? { length: before.replace(COMMAND, "").length, words: before.trim().includes(" ") ? [] : Object.keys(COMMANDS) }
      : complete(this.variables.scope(frameId), before);
    return { targets: words.map((label) => ({ label, length })) };
  }

  /** One edit can show in many places: in the PC's frame, a register's fields, the memory map. */
  private invalidate(): void {
    this.debug.edited();
    if (this.client?.supportsInvalidatedEvent)
      this.afterResponse.push(() => this.tell("invalidated", { areas: ["all"] }));
  }

  private announce(stop: DebugStop): void {
    this.variables.forget();
    const { machine, symbols } = this.debug.target;
    if (stop.kind === "fault" && machine.halted)
      this.tell("output", { category: "console", output: `${reportText(stop.report, symbols)}\n` });
    if (stop.kind !== "exit" && !(this.noDebug && stop.kind === "fault"))
      return this.tell("stopped", stoppedBody(stop));
    if (stop.kind === "exit") this.tell("exited", { exitCode: stop.code });
    this.tell("terminated");
  }
}

function exit(): void {
  process.stdout.write("", () => process.exit(0));
}

export function serve(): void {
  const session = new Session();
  // A message that is not JSON has no number to answer to.
  session.on("error", ({ body }: Dap.Event) => process.stderr.write(`mpc509: ${String(body)}\n`));
  // With the editor gone, no one is left to stop a running chip.
  for (const event of ["close", "error"]) process.stdin.on(event, () => process.exit(0));
  process.stdout.on("error", () => process.exit(0));
  session.start(process.stdin, process.stdout);
}
