import { Event, Response } from "@vscode/debugadapter";
import { ProtocolServer } from "@vscode/debugadapter/lib/protocol";
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import type { Report } from "../../emulator/causes";
import { REGISTERS } from "../../emulator/spec/registers";
import { Debugger, type DebugStop } from "../debugger/debugger";
import type { Motion, Stepper } from "../debugger/stepping";
import { InputError, messageOf } from "../input";
import { reportText } from "../warnings";
import { describeBreakpoint, setBreakpoints, setInstructionBreakpoints } from "./breakpoints";
import type { CustomRequests } from "./custom-requests";
import { Locations } from "./locations";
import { disassembleRange, readMemory, writeMemory } from "./memory";
import { exceptionInfo, stackTrace, stoppedBody, THREAD_ID } from "./stops";
import { evaluateExpression, scopes, setExpression, setVariable, variables } from "./variables";

const CAPABILITIES: Dap.Capabilities = {
  supportsConfigurationDoneRequest: true,
  supportsDisassembleRequest: true,
  supportsExceptionInfoRequest: true,
  supportsInstructionBreakpoints: true,
  supportsReadMemoryRequest: true,
  supportsRestartRequest: true,
  supportsSetExpression: true,
  supportsSetVariable: true,
  supportsSteppingGranularity: true,
  supportsValueFormattingOptions: true,
  supportsWriteMemoryRequest: true,
};

/** These fail where the user has no other place to see why. */
const SHOWN_FAILURES = ["launch", "restart", "attach"];

/** Takes a request's arguments and gives its response's body. */
type Handlers = Record<string, (args: never) => unknown> & {
  [Command in keyof CustomRequests]: () => CustomRequests[Command];
};

/** The protocol edge of a `Debugger`. Requests are answered one at a time, in order. */
class Session extends ProtocolServer {
  private readonly debug = new Debugger({
    stopped: (stop) => this.announce(stop),
    output: (channel, output) => this.tell("output", { category: channel === "warning" ? "console" : channel, output }),
  });
  private client?: Dap.InitializeRequestArguments;
  private locations = new Locations();
  private queue = Promise.resolve();
  /** What must follow the response to the request in hand. */
  private afterResponse: (() => void)[] = [];
  private readonly awaited = new Set(["launch", "configurationDone"]);
  private begun = false;
  private noDebug = false;
  private fault?: Report;

  private readonly handlers: Handlers = {
    initialize: (args: Dap.InitializeRequestArguments) => {
      this.client = args;
      this.locations = new Locations(args);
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
      await this.load(args.arguments);
      this.afterResponse.push(() => this.begin());
    },
    disconnect: () => {
      this.debug.abandon();
      this.afterResponse.push(exit);
    },

    setBreakpoints: (args: Dap.SetBreakpointsArguments) => setBreakpoints(this.debug.breakpoints, this.locations, args),
    setInstructionBreakpoints: (args: Dap.SetInstructionBreakpointsArguments) =>
      setInstructionBreakpoints(this.debug.breakpoints, this.locations, args),
    setExceptionBreakpoints: () => undefined,

    continue: () => {
      if (!this.debug.running) this.move((stepper) => stepper.resume());
      return { allThreadsContinued: true };
    },
    next: (args: Dap.NextArguments) => this.step(args.granularity, true),
    stepIn: (args: Dap.StepInArguments) => this.step(args.granularity, false),
    stepOut: () => this.move((stepper) => stepper.out()),
    pause: () => void this.afterResponse.push(() => this.debug.pause()),

    threads: () => ({ threads: [{ id: THREAD_ID, name: "RCPU" }] }),
    stackTrace: (args: Dap.StackTraceArguments) => stackTrace(this.debug, this.locations, args),
    exceptionInfo: () => {
      if (!this.fault) throw new InputError("The chip has not stopped for a fault.");
      return exceptionInfo(this.fault);
    },
    source: () => {
      throw new InputError("This source file is not on this machine. Map its folder with sourceMap in launch.json.");
    },
    scopes,
    variables: (args: Dap.VariablesArguments) => variables(this.debug.target, args),
    evaluate: (args: Dap.EvaluateArguments) => evaluateExpression(this.debug.target, args, () => this.edited()),
    setVariable: (args: Dap.SetVariableArguments) => this.edited(setVariable(this.debug.target, args)),
    setExpression: (args: Dap.SetExpressionArguments) => this.edited(setExpression(this.debug.target, args)),
    readMemory: (args: Dap.ReadMemoryArguments) => readMemory(this.debug.target, args),
    writeMemory: (args: Dap.WriteMemoryArguments) => this.edited(writeMemory(this.debug.target, args)),
    disassemble: (args: Dap.DisassembleArguments) => disassembleRange(this.debug.target, this.locations, args),

    "mpc509/registers": () => {
      const { registers } = this.debug.target.machine;
      return {
        values: Object.fromEntries(REGISTERS.map((register) => [register.name, registers.peek(register) >>> 0])),
      };
    },
  };

  protected override dispatchRequest(request: Dap.Request): void {
    this.queue = this.queue.then(() => this.answer(request));
  }

  private async answer(request: Dap.Request): Promise<void> {
    const { command } = request;
    const response: Dap.Response = new Response(request);
    this.afterResponse = [];
    try {
      if (!Object.hasOwn(this.handlers, command)) throw new InputError(`The ${command} request is not supported.`);
      response.body = await this.handlers[command]((request.arguments ?? {}) as never);
    } catch (error) {
      const message =
        error instanceof InputError ? error.message : `The ${command} request failed: ${messageOf(error)}`;
      const details: Dap.Message = { id: 1, format: message, showUser: SHOWN_FAILURES.includes(command) };
      Object.assign(response, { success: false, message, body: { error: details } });
    }
    this.sendResponse(response);
    for (const action of this.afterResponse) action();
  }

  private tell(event: string, body?: object): void {
    this.sendEvent(new Event(event, body));
  }

  private async load(configuration: unknown): Promise<void> {
    // Loaded on demand, like the board file's validator, to keep the other commands quick to start.
    const { parseLaunchArguments } = await import("./launch-arguments");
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
    if (this.begun) this.tell("continued", { threadId: THREAD_ID, allThreadsContinued: true });
    this.begun = true;
    this.debug.begin();
  }

  private step(granularity: Dap.SteppingGranularity | undefined, overCalls: boolean): void {
    this.move((stepper) => (granularity === "instruction" ? stepper.instruction(overCalls) : stepper.line(overCalls)));
  }

  private move(choose: (stepper: Stepper) => Motion): void {
    if (this.debug.running) throw new InputError("The chip is running. Pause it first.");
    this.debug.move(choose);
  }

  /** One edit can show in many places: in the PC's frame, a register's fields, the memory map. */
  private edited<Body>(body?: Body): Body | undefined {
    if (this.client?.supportsInvalidatedEvent)
      this.afterResponse.push(() => this.tell("invalidated", { areas: ["all"] }));
    return body;
  }

  private announce(stop: DebugStop): void {
    this.fault = stop.kind === "fault" ? stop.report : undefined;
    const { machine, symbols } = this.debug.target;
    if (this.fault && machine.halted)
      this.tell("output", { category: "console", output: `${reportText(this.fault, symbols)}\n` });
    if (stop.kind !== "exit" && !(this.noDebug && stop.kind === "fault"))
      return this.tell("stopped", stoppedBody(this.debug, stop));
    if (stop.kind === "exit") this.tell("exited", { exitCode: stop.code });
    this.tell("terminated");
  }
}

function exit(): void {
  process.stdout.write("", () => process.exit(0));
}

export function serve(): void {
  const session = new Session();
  // With the editor gone, no one is left to stop a running chip.
  for (const event of ["close", "error"]) process.stdin.on(event, () => process.exit(0));
  process.stdout.on("error", () => process.exit(0));
  session.start(process.stdin, process.stdout);
}
