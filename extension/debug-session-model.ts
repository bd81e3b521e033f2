import * as vscode from "vscode";
import { STARTER } from "../emulator/board/built-in";
import { Machine } from "../emulator/machine";
import { InputError } from "../server/common/errors";
import { DebugInfo } from "../server/program/debug-info";
import { Symbols } from "../server/program/symbols";
import { viewHandlers, type ViewRequests } from "../server/views/requests";
import { activeSession, ask, DEBUG_TYPE } from "./adapter";
import { showFailure } from "./notifications";
import { type AdapterMessage, RUN_ENDED, RunState } from "./run-state";

const POLL_MILLISECONDS = 300;

/** Beside the title of a view that shows the reference chip. */
export const REFERENCE_LABEL = "at reset, not debugging";

function referenceChip(): ViewRequests {
  const target = {
    machine: new Machine(STARTER),
    symbols: new Symbols(),
    info: new DebugInfo([], () => undefined),
    described: [],
    extents: [],
  };
  return viewHandlers(() => target);
}

/** What the views look at: the chip being debugged, or with no debug session a reference chip just out of reset. */
export class DebugSessionModel implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<"stop" | "other">();
  /** A running chip sends no event when it changes, so this also fires a few times a second. */
  readonly onDidChange = this.changed.event;
  /** By session id, for as long as the adapter lives. */
  private readonly runs = new Map<string, { session: vscode.DebugSession; state: RunState }>();
  private readonly subscriptions: vscode.Disposable;
  private reference?: ViewRequests;

  constructor() {
    const timer = setInterval(() => this.isRunning && this.changed.fire("other"), POLL_MILLISECONDS);
    this.subscriptions = vscode.Disposable.from(
      this.changed,
      { dispose: () => clearInterval(timer) },
      vscode.debug.onDidChangeActiveDebugSession(() => this.changed.fire("other")),
      vscode.debug.registerDebugAdapterTrackerFactory(DEBUG_TYPE, {
        createDebugAdapterTracker: (session) => this.track(session),
      }),
    );
  }

  /** The session that the views follow: the active one, or else the newest, which may be starting or in the background. */
  get followed(): vscode.DebugSession | undefined {
    return activeSession() ?? [...this.runs.values()].at(-1)?.session;
  }

  get isRunning(): boolean {
    return this.runs.get(this.followed?.id ?? "")?.state.isRunning === true;
  }

  /** Fails, with words for the user, if there is a session and its chip cannot answer. */
  async look<Command extends keyof ViewRequests>(
    command: Command,
    ...args: Parameters<ViewRequests[Command]>
  ): Promise<ReturnType<ViewRequests[Command]>> {
    if (this.followed) return ask(this.session, command, ...args);
    return (this.reference ??= referenceChip())[command](args[0] as never) as ReturnType<ViewRequests[Command]>;
  }

  /** The followed session, which must have a chip. */
  get session(): vscode.DebugSession {
    const { followed } = this;
    if (!followed) throw new InputError("No firmware is being debugged. Press F5 first.");
    const { unavailable } = this.runs.get(followed.id)?.state ?? { unavailable: RUN_ENDED };
    if (unavailable) throw new InputError(unavailable);
    return followed;
  }

  /** Sends a standard request to the run. */
  async request<Body>(command: string, args: object): Promise<Body> {
    return (await this.session.customRequest(command, args)) as Body;
  }

  /** As if typed in the Debug Console. A failure is shown to the user. */
  async command(expression: string): Promise<void> {
    await this.request("evaluate", { expression, context: "repl" }).catch(showFailure);
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private track(session: vscode.DebugSession): vscode.DebugAdapterTracker {
    const state = new RunState();
    return {
      onWillStartSession: () => {
        this.runs.set(session.id, { session, state });
        this.changed.fire("other");
      },
      onDidSendMessage: (message: AdapterMessage) => {
        const { unavailable } = state;
        state.update(message);
        if (session.id !== this.followed?.id) return;
        if (message.event === "stopped") this.changed.fire("stop");
        else if (message.event === "invalidated" || state.unavailable !== unavailable) this.changed.fire("other");
      },
      onWillStopSession: () => this.forget(session),
      onExit: () => this.forget(session),
    };
  }

  private forget(session: vscode.DebugSession): void {
    if (this.runs.delete(session.id)) this.changed.fire("other");
  }
}
