import { setTimeout as delay } from "node:timers/promises";
import * as vscode from "vscode";
import { sendCustomRequest } from "../adapter";
import type { DebugSessionModel } from "../debug-session-model";
import type { InputChange } from "../webview/board/input-sender";
import { type BoardPage, FIRST_PIN_GROUP } from "../webview/board/messages";
import { PagePanel } from "./page-panel";

/** The time between frames while the chip runs. */
const FRAME_MILLISECONDS = 60;

/** The button that the page is holding down, with the session in which it was pressed. */
class HeldButton {
  private held?: { session: vscode.DebugSession; name: string };

  async press(session: vscode.DebugSession, name: string): Promise<void> {
    this.release();
    this.held = { session, name };
    await sendCustomRequest(session, "mpc509/button", { name, isDown: true });
  }

  release(): void {
    if (!this.held) return;
    const { session, name } = this.held;
    this.held = undefined;
    // This fails only if the run has ended or has another board now, and then there is nothing to release.
    sendCustomRequest(session, "mpc509/button", { name, isDown: false }).catch(() => undefined);
  }
}

class BoardPanel extends PagePanel<BoardPage> {
  private readonly button = new HeldButton();
  private pinGroup = FIRST_PIN_GROUP;
  /** The value of `performance.now()` before which a running chip is not asked for another frame. */
  private nextFrameTime = 0;
  private inputToken?: string;

  constructor(
    extensionUri: vscode.Uri,
    private readonly sessions: DebugSessionModel,
  ) {
    super(extensionUri, sessions, {
      name: "board",
      title: "Board",
      pollMilliseconds: FRAME_MILLISECONDS,
      fetchContent: (query) => this.fetchContent(query),
      onAction: (action) => this.perform(action),
    });
  }

  /** Shows the page. One that is already open keeps its group of pins. */
  open(): Promise<void> {
    return this.show({ pinGroup: this.container ? this.pinGroup : FIRST_PIN_GROUP });
  }

  /** A page that is closed or hidden cannot report that the user has let go of a button. */
  protected override attach(panel: vscode.WebviewPanel): void {
    super.attach(panel);
    panel.onDidDispose(() => this.button.release());
    panel.onDidChangeViewState(() => {
      if (!panel.visible) this.button.release();
    });
  }

  private async fetchContent({ pinGroup = FIRST_PIN_GROUP }: BoardPage["query"]): Promise<BoardPage["content"]> {
    const { sessions } = this;
    this.pinGroup = pinGroup;
    // Refreshes also come from other sources than the frame timer. A short frame would make a dimmed LED flicker.
    if (sessions.isRunning) await delay(Math.max(0, this.nextFrameTime - performance.now()));
    this.nextFrameTime = performance.now() + FRAME_MILLISECONDS;
    const isDebugging = sessions.currentSession !== undefined;
    // The token is read first, so that the frame is sure to include its change.
    const { inputToken } = this;
    const board = await sessions.query("mpc509/board", { pinGroup, averagesLeds: sessions.isRunning });
    return { board, isDebugging, inputToken };
  }

  private async setInput({ id, value, token }: InputChange): Promise<void> {
    try {
      await sendCustomRequest(this.sessions.requireSession(), "mpc509/deviceInput", { id, value });
    } finally {
      // The page waits for the token even after a failure, and then puts the slider back.
      this.inputToken = token;
      this.refresh();
    }
  }

  private async perform(action: BoardPage["action"]): Promise<void> {
    const { sessions, button } = this;
    if (action.kind === "press") await button.press(sessions.requireSession(), action.name);
    else if (action.kind === "release") button.release();
    else if (action.kind === "input") await this.setInput(action);
    else if (action.kind === "drive") await sessions.runInConsole(`.pin ${action.pin} ${action.level}`);
    else if (action.address === undefined) await vscode.commands.executeCommand("mpc509.showMap");
    else await vscode.commands.executeCommand("mpc509.showMemory", action.address);
  }
}

export function registerBoardPage(
  { extensionUri }: vscode.ExtensionContext,
  model: DebugSessionModel,
): vscode.Disposable[] {
  const panel = new BoardPanel(extensionUri, model);
  return [panel, vscode.commands.registerCommand("mpc509.showBoard", () => panel.open())];
}
