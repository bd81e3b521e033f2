import { isDeepStrictEqual } from "node:util";
import * as vscode from "vscode";
import { type Field, fieldOf, type Register, withMeaning } from "../emulator/spec/register";
import { findRegister, MODULES } from "../emulator/spec/registers";
import type { ViewRequests } from "../server/views/requests";
import { type DebugSessionModel, REFERENCE_LABEL } from "./debug-session-model";
import { Reader } from "./view-fetcher";
import { type Format, numberText, tooltipFor } from "./register-format";

export interface RegisterNode {
  readonly label: string;
  readonly parent?: RegisterNode;
  readonly children: RegisterNode[];
  readonly register?: Register;
  readonly field?: Field;
}

type Access = "read" | "write" | "readWrite";

/** What the user has chosen for registers and fields, by their paths. It is kept with the workspace. */
export interface Choices {
  readonly pinned: string[];
  readonly formats: Partial<Record<string, Format>>;
  readonly watches: Partial<Record<string, Access>>;
}

const OPEN_AT_FIRST = ["Pinned", "SIU", "PCU"];
const STORE = "registers.1";

export const pathOf = ({ register, field }: RegisterNode): string =>
  [register?.name, field?.name ?? []].flat().join(".");

function nodeFor(label: string, parent?: RegisterNode, register?: Register, field?: Field): RegisterNode {
  const node: RegisterNode = { label, parent, register, field, children: [] };
  parent?.children.push(node);
  if (register && !field) for (const each of Object.values(register.fields)) nodeFor(each.name, node, register, each);
  return node;
}

export const ROOTS = Object.entries(MODULES).map(([name, submodules]) => {
  const root = nodeFor(name);
  for (const [title, registers] of Object.entries(submodules)) {
    const group = Object.keys(submodules).length === 1 ? root : nodeFor(title, root);
    for (const register of registers) nodeFor(register.name, group, register);
  }
  return root;
});

export const everyNode = (nodes: RegisterNode[]): RegisterNode[] =>
  nodes.flatMap((node) => [node, ...everyNode(node.children)]);

const idOf = ({ parent, label }: RegisterNode): string => `${parent ? idOf(parent) : ""}/${label}`;

/** The Registers view: modules, submodules, registers and fields. */
export class RegisterTree implements vscode.TreeDataProvider<RegisterNode>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<RegisterNode[] | undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  readonly view: vscode.TreeView<RegisterNode>;
  readonly choices: Choices;
  private readonly subscriptions: vscode.Disposable;
  /** Undefined while the chip cannot be read; the rows then have names and no values. */
  private now?: ReturnType<ViewRequests["mpc509/registers"]>;
  private shownSessionId?: string;
  private atStop?: Record<string, number>;
  /** What changes are marked against: the values at the stop before. */
  private baseline?: Record<string, number>;
  private readonly pinned = nodeFor("Pinned");
  private readonly reader = new Reader();

  constructor(
    private readonly chip: DebugSessionModel,
    private readonly memento: vscode.Memento,
  ) {
    this.choices = memento.get(STORE, { pinned: [], formats: {}, watches: {} });
    this.view = vscode.window.createTreeView("mpc509.registers", { treeDataProvider: this, showCollapseAll: true });
    this.subscriptions = vscode.Disposable.from(
      this.changed,
      this.view,
      chip.onDidChange((why) => void this.refresh(why === "stop")),
      this.view.onDidChangeVisibility(() => void this.refresh(false)),
    );
    void this.refresh(false);
  }

  /** After a change to `choices`. */
  async save(): Promise<void> {
    this.changed.fire(undefined);
    await this.memento.update(STORE, this.choices);
  }

  numberOf(node: RegisterNode): string | undefined {
    const { register, field } = node;
    return (
      register &&
      this.now &&
      numberText(this.now.values[register.name], register, field, this.choices.formats[pathOf(node)])
    );
  }

  getParent({ parent }: RegisterNode): RegisterNode | undefined {
    return parent;
  }

  getChildren(node?: RegisterNode): RegisterNode[] {
    if (node) return node.children;
    const { pinned } = this;
    pinned.children.length = 0;
    for (const path of this.choices.pinned) {
      const found = findRegister(path);
      if (found) nodeFor(path, pinned, found.register, found.field);
    }
    return pinned.children.length > 0 ? [pinned, ...ROOTS] : ROOTS;
  }

  getTreeItem(node: RegisterNode): vscode.TreeItem {
    const { None, Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
    const { label, register, field, children } = node;
    const collapsibleState = OPEN_AT_FIRST.includes(label) ? Expanded : children.length > 0 ? Collapsed : None;
    const hasChanged = this.hasChanged(node);
    const mark = hasChanged
      ? new vscode.ThemeIcon("circle-small-filled", new vscode.ThemeColor("charts.orange"))
      : new vscode.ThemeIcon("blank");
    if (!register) return { id: idOf(node), label, collapsibleState, description: hasChanged ? "changed" : undefined };

    const description = this.describe(node, register);
    const isWatched = !field && this.choices.watches[register.name] !== undefined;
    const traits = [
      "register",
      this.choices.pinned.includes(pathOf(node)) ? "pinned" : "loose",
      (field ?? register).access,
    ];
    return {
      id: idOf(node),
      label: { label, highlights: hasChanged ? [[0, label.length]] : [] },
      description,
      tooltip: `${description}\n${tooltipFor(register, field)}`,
      // Without this, a screen reader would read the tooltip and never the value.
      accessibilityInformation: { label: `${label} ${description}${hasChanged ? ", changed" : ""}` },
      iconPath: isWatched
        ? new vscode.ThemeIcon("debug-breakpoint-data", new vscode.ThemeColor("debugIcon.breakpointForeground"))
        : mark,
      contextValue: traits.join(" "),
      collapsibleState,
    };
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private describe(node: RegisterNode, { name }: Register): string {
    const { now } = this;
    const number = this.numberOf(node);
    if (!now || !number) return "unknown";
    return node.field
      ? withMeaning(number, fieldOf(node.field, now.values[name]), node.field)
      : `${number} ${now.meanings[name] ?? ""}`.trim();
  }

  private hasChanged({ register, field, children }: RegisterNode): boolean {
    const { baseline, now } = this;
    if (!baseline || !now) return false;
    if (!register) return children.some((child) => this.hasChanged(child));
    return ((baseline[register.name] ^ now.values[register.name]) & (field?.mask ?? -1)) !== 0;
  }

  private async refresh(hasStopped: boolean): Promise<void> {
    if (!this.view.visible && !hasStopped) return;
    const { followed } = this.chip;
    const reading = await this.reader.read(this.chip.look("mpc509/registers"));
    if (!reading) return;
    this.view.description = followed ? undefined : REFERENCE_LABEL;
    this.view.message = reading.error;
    const { content: now } = reading;
    const { baseline, now: before } = this;
    if (followed?.id !== this.shownSessionId) this.baseline = this.atStop = undefined;
    if (hasStopped) [this.baseline, this.atStop] = [this.atStop, now?.values];
    else if (this.chip.isRunning) this.baseline = this.atStop;
    this.shownSessionId = followed?.id;
    this.now = now;
    if (!now || !before) return now === before ? undefined : this.changed.fire(undefined);
    // Redrawing all of a tree several times a second would undo what the user is doing in it.
    const differs = ({ register, field }: RegisterNode): boolean =>
      !!register &&
      !field &&
      (now.values[register.name] !== before.values[register.name] ||
        now.meanings[register.name] !== before.meanings[register.name]);
    const changed = [
      ...everyNode([this.pinned, ...ROOTS]).filter(differs),
      ...(this.pinned.children.length > 0 ? [this.pinned] : []),
    ];
    if (!this.chip.isRunning && (baseline !== this.baseline || !isDeepStrictEqual(now, before)))
      this.changed.fire(undefined);
    else if (changed.length > 0 && this.chip.isRunning) this.changed.fire(changed);
  }
}
