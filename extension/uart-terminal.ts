import * as vscode from "vscode";
import { activeSession, ask, DEBUG_TYPE, onAdapterEvent } from "./adapter";
import { showFailure } from "./notifications";

/** How much is kept for a terminal that is opened late. */
const REMEMBERED = 200_000;

/** A terminal on the UART of whichever chip is being debugged. It stays from one run to the next. */
export class UartTerminal implements vscode.Disposable {
  private readonly written = new vscode.EventEmitter<string>();
  private readonly subscriptions: vscode.Disposable;
  private terminal?: vscode.Terminal;
  private history = "";

  constructor() {
    this.subscriptions = vscode.Disposable.from(
      this.written,
      vscode.commands.registerCommand("mpc509.showTerminal", () => this.show(false)),
      vscode.debug.onDidStartDebugSession(({ type, configuration }) => {
        if (type === DEBUG_TYPE && configuration.terminal === true) this.show(true);
      }),
      onAdapterEvent((event, body) => {
        if (event === "initialized") this.history = "";
        if (event === "output") this.print(body as { category?: string; output: string });
      }),
    );
  }

  dispose(): void {
    this.terminal?.dispose();
    this.subscriptions.dispose();
  }

  private print({ category, output }: { category?: string; output: string }): void {
    if (category !== "stdout" && category !== "stderr") return;
    const text = output.replaceAll("\n", "\r\n");
    this.history = (this.history + text).slice(-REMEMBERED);
    this.written.fire(text);
  }

  private show(preserveFocus: boolean): void {
    this.terminal ??= vscode.window.createTerminal({
      name: "MPC509 UART",
      iconPath: new vscode.ThemeIcon("plug"),
      isTransient: true,
      pty: {
        onDidWrite: this.written.event,
        open: () => this.written.fire(this.history),
        close: () => (this.terminal = undefined),
        handleInput(text: string) {
          const session = activeSession();
          if (session) ask(session, "mpc509/input", { text }).catch(showFailure);
        },
      },
    });
    this.terminal.show(preserveFocus);
  }
}
