// The Debug Adapter Protocol (DAP) front end of `Debugger`. Start with `DebugSession.handlers`, which maps each request
// to its handler. Arguments are validated first (arguments.ts, launch-arguments.ts). Most handlers are in the other
// files of this folder, by topic, and custom-requests.ts declares the `mpc509/*` requests.
import { Event, Response } from "@vscode/debugadapter";
import { ProtocolServer } from "@vscode/debugadapter/lib/protocol";
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { coalesce } from "../common/coalesce";
import { InputError, isUserError, messageOf } from "../common/errors";
import { completeCommand, isBareHelp, runCommand } from "../debugger/commands/commands";
import { Debugger, type DebugStop } from "../debugger/debugger";
import { completeExpression } from "../inspect/expression/completion";
import { listingOf } from "../inspect/listing/live-listing";
import { serveJtag } from "../jtag/remote-bitbang";
import { formatReport } from "../launch/warnings";
import { escapeMarkdownLinks } from "../views/notification";
import { createViewHandlers } from "../views/requests";
import { validateArguments } from "./arguments";
import { boardHandlers } from "./board";
import { breakpointHandlers, DAP_EXCEPTION_FILTERS, toDapBreakpoint } from "./breakpoints";
import { ClientFormat } from "./client-format";
import type { CustomRequests } from "./custom-requests";
import { executionHandlers } from "./execution";
import { historyHandlers } from "./history";
import { parseLaunchArguments } from "./launch-arguments";
import { listingHandlers } from "./listing";
import { liveWatchHandlers } from "./live-watch";
import { disassembleRange, readMemory, writeMemory } from "./memory";
import { memoryChangesOf, memoryPageHandlers } from "./memory-page";
import { toDapProgress } from "./progress";
import { registerHandlers } from "./register-requests";
import { runStatusHandlers } from "./run-status";
import { exceptionInfo, findFrame, stackTrace, stoppedEventBody, THREAD_ID, threads } from "./stops";
import { Variables } from "./variables";

const CAPABILITIES: Dap.Capabilities = {
  completionTriggerCharacters: [".", ">", "$"],
  exceptionBreakpointFilters: DAP_EXCEPTION_FILTERS,
  supportsCancelRequest: true,
  supportsClipboardContext: true,
  supportsCompletionsRequest: true,
  supportsConditionalBreakpoints: true,
  supportsConfigurationDoneRequest: true,
  supportsDataBreakpointBytes: true,
  supportsDataBreakpoints: true,
  supportsDelayedStackTraceLoading: true,
  supportsDisassembleRequest: true,
  supportsEvaluateForHovers: true,
  supportsExceptionFilterOptions: true,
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

/** In the Debug Console, a dot followed by a letter or by nothing starts a command, and not an expression like `.5`. */
const COMMAND_PREFIX = /^\s*\.(?=[a-z]|$)/i;

const JTAG_REFRESH_MILLISECONDS = 200;

const CONTINUED_EVENT_BODY = { threadId: THREAD_ID, allThreadsContinued: true };

/** When one of these fails, the client is asked to show the error, since the user has no other place to see it. */
const REQUESTS_WITH_ERROR_DIALOG = ["launch", "restart", "attach"];

/** Maps a request's command to its handler, which takes the arguments and returns the body of the response. */
type Handlers = Record<string, (args: never) => unknown> & {
  [Command in keyof CustomRequests]: CustomRequests[Command];
};

/** Connects one DAP client to a `Debugger`. Requests are handled one at a time, in order. */
class DebugSession extends ProtocolServer {
  private readonly backend = new Debugger(
    {
      stopped: (stop) => {
        // A stop that a request causes, as `pause` does, must be reported after the response.
        if (this.isHandlingRequest) this.afterResponse.push(() => this.reportStop(stop));
        else this.reportStop(stop);
      },
      output: (category, output) => this.emitEvent("output", { category, output }),
      started: () => this.emitEvent("mpc509/started"),
      speedChanged: (speed) => this.emitEvent("mpc509/speedChanged", { speed }),
      scenarioEnded: (result) => this.emitEvent("mpc509/verdict", result),
      reportEnded: (event) => this.emitEvent("mpc509/exported", event),
      progress: (event) => {
        if (this.clientCapabilities?.supportsProgressReporting) this.emitEvent(...toDapProgress(event));
      },
    },
    (port, apply) => serveJtag(port, apply, this.onJtagActivity),
  );
  private clientCapabilities?: Dap.InitializeRequestArguments;
  private readonly clientFormat = new ClientFormat();
  private readonly variables = new Variables(this.backend);
  private requestQueue = Promise.resolve();
  /** Actions, mostly events, that must wait until the response to the current request has been sent. */
  private afterResponse: (() => void)[] = [];
  private isHandlingRequest = false;
  /** The requests that have yet to arrive before the program can start. */
  private readonly awaitedRequests = new Set(["launch", "configurationDone"]);
  private hasStarted = false;
  private noDebug = false;
  private toleratesFailedRestart = false;
  /** A JTAG probe moves pins without any request, so the client of a stopped chip must be told to look again. */
  private readonly onJtagActivity = coalesce(JTAG_REFRESH_MILLISECONDS, () => {
    if (!this.backend.running && this.clientCapabilities?.supportsInvalidatedEvent)
      this.emitEvent("invalidated", { areas: ["variables"] });
  });

  private readonly handlers: Handlers = {
    initialize: (args: Dap.InitializeRequestArguments) => {
      this.clientCapabilities = args;
      this.clientFormat.initialize(args);
      this.afterResponse.push(() => this.emitEvent("initialized"));
      return CAPABILITIES;
    },
    launch: async (args: Dap.LaunchRequestArguments) => {
      this.noDebug = args.noDebug === true;
      await this.load(args);
      this.onStartupRequest("launch");
    },
    configurationDone: () => this.onStartupRequest("configurationDone"),
    restart: async (args: Dap.RestartArguments) => {
      try {
        await this.load(args.arguments);
        this.afterResponse.push(() => this.startProgram());
      } catch (error) {
        if (!this.toleratesFailedRestart) throw error;
        this.emitEvent("output", {
          category: "important",
          output: `Not restarted: ${escapeMarkdownLinks(messageOf(error))}\n`,
        });
      }
    },
    // Only progress can be cancelled. Requests are handled in order, so an earlier one already has its response.
    cancel: ({ progressId = "" }: Dap.CancelArguments) => this.backend.operations.cancel(progressId),
    disconnect: () => {
      this.backend.close();
      this.afterResponse.push(flushAndExit);
    },

    ...breakpointHandlers(this.backend, this.clientFormat, this.variables),
    ...executionHandlers(this.backend, this.clientFormat),
    ...runStatusHandlers(this.backend),

    threads: () => threads(this.backend),
    stackTrace: (args: Dap.StackTraceArguments) => {
      // The frames may show that there is code where a page has data.
      this.afterResponse.push(() => this.reportStalePages());
      return stackTrace(this.backend, this.clientFormat, args);
    },
    exceptionInfo: () => exceptionInfo(this.backend),
    ...listingHandlers(this.backend, this.clientFormat, () => {
      this.invalidate(true);
      this.afterResponse.push(() => this.reportBreakpoints());
    }),
    scopes: (args: Dap.ScopesArguments) => this.variables.scopes(args),
    variables: (args: Dap.VariablesArguments) => this.variables.variables(args),
    evaluate: (args: Dap.EvaluateArguments) => this.evaluate(args),
    completions: (args: Dap.CompletionsArguments) => this.completions(args),
    setVariable: (args: Dap.SetVariableArguments) => this.backend.edit(() => this.variables.setVariable(args)),
    setExpression: (args: Dap.SetExpressionArguments) => this.backend.edit(() => this.variables.setExpression(args)),
    readMemory: (args: Dap.ReadMemoryArguments) => readMemory(this.backend.target, args),
    writeMemory: (args: Dap.WriteMemoryArguments) => this.backend.edit(() => writeMemory(this.backend.target, args)),
    disassemble: (args: Dap.DisassembleArguments) => disassembleRange(this.backend.target, this.clientFormat, args),

    ...createViewHandlers(() => this.backend.target),
    ...boardHandlers(this.backend),
    ...historyHandlers(this.backend),
    ...liveWatchHandlers(this.backend),
    ...memoryPageHandlers(this.backend),
    ...registerHandlers(this.backend),
    "mpc509/watchRegisters": ({ watches }) => {
      this.backend.breakpoints.set(
        "registers",
        watches.map(({ name, access }) => ({ kind: "data", id: `$${name}`, access })),
      );
    },
    "mpc509/toggleHex": ({ expression }) => {
      this.variables.toggleHex(expression);
      this.invalidate();
    },
    "mpc509/tolerateFailedRestart": () => {
      this.toleratesFailedRestart = true;
    },
    "mpc509/input": ({ text }) => this.backend.queueInput(Buffer.from(text)),
  };

  protected override dispatchRequest(request: Dap.Request): void {
    this.requestQueue = this.requestQueue.then(() => this.handleRequest(request));
  }

  private async handleRequest(request: Dap.Request): Promise<void> {
    const { command } = request;
    const response: Dap.Response = new Response(request);
    const { running: wasRunning, changeCount } = this.backend;
    this.afterResponse = [];
    this.isHandlingRequest = true;
    try {
      if (!Object.hasOwn(this.handlers, command)) throw new InputError(`The ${command} request is not supported.`);
      response.body = await this.handlers[command](validateArguments(command, request.arguments) as never);
    } catch (error) {
      const message = isUserError(error) ? error.message : `The ${command} request failed: ${messageOf(error)}`;
      const details: Dap.Message = { id: 1, format: message, showUser: REQUESTS_WITH_ERROR_DIALOG.includes(command) };
      Object.assign(response, { success: false, message, body: { error: details } });
    }
    if (this.backend.changeCount > changeCount && command !== "mpc509/input") this.invalidate();
    this.isHandlingRequest = false;
    this.sendResponse(response);
    // The client assumes that only standard requests, such as `continue`, start the chip. Any other needs an event.
    if (!wasRunning && this.backend.running && /^(evaluate|mpc509)/.test(command))
      this.emitEvent("continued", CONTINUED_EVENT_BODY);
    for (const action of this.afterResponse) action();
  }

  private emitEvent(event: string, body?: object): void {
    this.sendEvent(new Event(event, body));
  }

  /** A `restart` may come without a configuration, and then reuses the previous one. */
  private async load(configuration: unknown): Promise<void> {
    const options = configuration === undefined ? this.backend.options : parseLaunchArguments(configuration);
    await this.backend.load({ ...options, noDebug: this.noDebug });
    this.reportBreakpoints();
    if (this.hasStarted) this.emitEvent("mpc509/listingChanged", {});
  }

  private reportBreakpoints(): void {
    for (const breakpoint of this.backend.breakpoints.all) {
      this.emitEvent("breakpoint", { reason: "changed", breakpoint: toDapBreakpoint(breakpoint, this.clientFormat) });
    }
  }

  /** Starts the program once both `launch` and `configurationDone` have arrived, in either order. */
  private onStartupRequest(command: string): void {
    this.awaitedRequests.delete(command);
    if (this.awaitedRequests.size === 0 && (command === "launch" || !this.hasStarted))
      this.afterResponse.push(() => this.startProgram());
  }

  private startProgram(): void {
    if (this.hasStarted) this.emitEvent("continued", CONTINUED_EVENT_BODY);
    this.hasStarted = true;
    this.backend.startProgram();
  }

  private evaluate(args: Dap.EvaluateArguments): Dap.EvaluateResponse["body"] {
    const { backend } = this;
    if (args.context !== "repl") return this.variables.evaluate(args);
    const isCommand =
      COMMAND_PREFIX.test(args.expression) || isBareHelp(args.expression, this.variables.scope(args.frameId));
    if (!isCommand) return backend.edit(() => this.variables.evaluate(args));
    const frame = findFrame(backend, args.frameId);
    return {
      result: runCommand(backend, args.expression.replace(COMMAND_PREFIX, ""), ".", frame),
      variablesReference: 0,
    };
  }

  private completions({ text, column, line, frameId }: Dap.CompletionsArguments): Dap.CompletionsResponse["body"] {
    const { clientFormat } = this;
    const row = text.split("\n").at(line === undefined ? 0 : clientFormat.fromClientLine(line) - 1) ?? "";
    const before = row.slice(0, column - clientFormat.firstColumn);
    const { length, words } = COMMAND_PREFIX.test(before)
      ? completeCommand(this.backend, before.replace(COMMAND_PREFIX, ""))
      : completeExpression(this.variables.scope(frameId), before);
    // VS Code counts `start` from 0 although its columns start at 1, and filters the list by the text that is there.
    const firstColumn = this.clientCapabilities?.clientID === "vscode" ? 0 : clientFormat.firstColumn;
    const start = before.length - length + firstColumn;
    return { targets: words.map((label) => ({ label, start, length })) };
  }

  /**
   * Has the client refresh its values after an edit, and the call stack too if that has changed. VS Code takes a new
   * call stack for a new stop and focuses the source, where the user's next keys would then be typed.
   */
  private invalidate(areNamesNew = false): void {
    const areas = this.backend.refreshStack() || areNamesNew ? ["all"] : ["variables"];
    this.afterResponse.push(() => this.reportStalePages());
    if (this.clientCapabilities?.supportsInvalidatedEvent)
      this.afterResponse.push(() => this.emitEvent("invalidated", { areas }));
  }

  private reportStalePages(): void {
    const pages = this.backend.isLoaded ? listingOf(this.backend.target).takeStalePages() : [];
    if (pages.length > 0) this.emitEvent("mpc509/listingChanged", { pages });
  }

  private reportStop(stop: DebugStop): void {
    this.reportStalePages();
    this.variables.clearReferences();
    memoryChangesOf(this.backend.target).recordStop();
    const { machine, symbols } = this.backend.target;
    if (stop.kind === "fault" && machine.halted)
      this.emitEvent("output", { category: "console", output: `${formatReport(stop.report, symbols)}\n` });
    // Without debugging, nobody can inspect or resume the chip after a fault, so a fault ends the session too.
    const endsSession = stop.kind === "exit" || (this.noDebug && stop.kind === "fault");
    // A client that waits for the exit code gets it also when the exit filter keeps the session open.
    const exitCode = stop.kind === "exit" ? stop.code : stop.kind === "fault" ? stop.exitCode : undefined;
    if (exitCode !== undefined) this.emitEvent("exited", { exitCode });
    if (endsSession) this.emitEvent("terminated");
    else this.emitEvent("stopped", stoppedEventBody(stop));
  }
}

function flushAndExit(): void {
  process.stdout.write("", () => process.exit(0));
}

/** Serves one debug session on a pair of streams. */
export function serveDap(input: NodeJS.ReadableStream, output: NodeJS.WritableStream): void {
  const session = new DebugSession();
  // A message that is not JSON has no sequence number, so it cannot get a response.
  session.on("error", ({ body }: Dap.Event) => process.stderr.write(`mpc509: ${String(body)}\n`));
  // Exits when the editor has gone. Otherwise a running chip would keep the process alive for ever.
  for (const event of ["close", "error"]) input.on(event, () => process.exit(0));
  output.on("error", () => process.exit(0));
  session.start(input, output);
}
