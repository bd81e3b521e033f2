import { isDeepStrictEqual } from "node:util";
import * as vscode from "vscode";
import { asRegister, type RegisterDeclaration } from "../emulator/board/device-registers";
import { type Field, fieldOf, type Register, withMeaning } from "../emulator/spec/register";
import { MODULES } from "../emulator/spec/registers";
import { type DebugSessionModel, NOT_DEBUGGING_LABEL } from "./debug-session-model";
import { formatDeviceTooltip, formatRegisterValue, formatTooltip, type NumberFormat } from "./register-format";
import type { RegisterData, RegisterValues } from "./register-values";
import { createTreeView } from "./tree-view";
import { ViewFetcher } from "./view-fetcher";

/** A row of the Registers view. A group has no `register`; a field has both `register` and `field`. */
export interface RegisterNode {
  readonly label: string;
  readonly parent?: RegisterNode;
  readonly children: RegisterNode[];
  readonly register?: Register;
  readonly field?: Field;
  /** Set for a register of a device, and for its fields. */
  readonly declaration?: RegisterDeclaration;
}

/** The user's settings for this view, which are stored in the workspace state. */
export interface RegisterPreferences {
  /** The paths (see `pathOf`) of the rows that are repeated at the top. */
  readonly pinned: string[];
  /** Number formats, by path. */
  readonly formats: Partial<Record<string, NumberFormat>>;
  /** Data breakpoints, by register name. */
  readonly watches: Partial<Record<string, "read" | "write" | "readWrite">>;
}

const INITIALLY_EXPANDED = ["Pinned", "SIU", "PCU", "Devices"];
/** The number is the version of the stored `RegisterPreferences`. */
const STORAGE_KEY = "registers.1";

/** A node's name as expressions spell it after the `$`: "SCCR", "SCCR.MF" or "adc.STATUS". */
export const pathOf = ({ register, field }: RegisterNode): string =>
  [register?.name, field?.name].filter(Boolean).join(".");

/** Creates a node and appends it to its parent. A register's node gets a child for each field. */
function createNode(
  label: string,
  parent?: RegisterNode,
  content: Pick<RegisterNode, "register" | "field" | "declaration"> = {},
): RegisterNode {
  const { register, field, declaration } = content;
  const node: RegisterNode = { label, parent, register, field, declaration, children: [] };
  parent?.children.push(node);
  if (register && !field)
    for (const child of Object.values(register.fields))
      createNode(child.name, node, { register, field: child, declaration });
  return node;
}

/** The fixed part of the tree, built from the register table. A module with only one submodule skips that level. */
const MODULE_NODES = Object.entries(MODULES).map(([name, submodules]) => {
  const root = createNode(name);
  for (const [title, registers] of Object.entries(submodules)) {
    const group = Object.keys(submodules).length === 1 ? root : createNode(title, root);
    for (const register of registers) createNode(register.name, group, { register });
  }
  return root;
});

/** The root that has a group for each device. There is none if no device declares a register. */
function createDeviceNodes(declarations: readonly RegisterDeclaration[]): RegisterNode[] {
  const root = createNode("Devices");
  for (const declaration of declarations) {
    const { device, name } = declaration;
    const group = root.children.find(({ label }) => label === device) ?? createNode(device, root);
    createNode(name, group, { register: asRegister(declaration), declaration });
  }
  return declarations.length > 0 ? [root] : [];
}

/** The GPRs and FPRs are not in the tree. This row leads to their grid. */
const CPU_GRID_NODE = createNode("CPU registers");
const CPU_GRID_ITEM: vscode.TreeItem = {
  id: "cpu-grid",
  label: CPU_GRID_NODE.label,
  description: "r0–r31, PC, f0–f31",
  iconPath: new vscode.ThemeIcon("table"),
  command: { command: "mpc509.showCpuRegisters", title: "Show CPU Registers" },
};

const flattenNodes = (nodes: RegisterNode[]): RegisterNode[] =>
  nodes.flatMap((node) => [node, ...flattenNodes(node.children)]);

/** VS Code keeps a row's expansion and selection across refreshes by this id. */
const idOf = ({ parent, label }: RegisterNode): string =>
  `${parent ? idOf(parent) : ""}/${label.replaceAll("/", "//")}`;

function collapsibleStateOf({ label, parent, children }: RegisterNode): vscode.TreeItemCollapsibleState {
  const { None, Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
  if (!parent && INITIALLY_EXPANDED.includes(label)) return Expanded;
  return children.length > 0 ? Collapsed : None;
}

function iconFor(isWatched: boolean, hasChanged: boolean): vscode.ThemeIcon {
  if (isWatched)
    return new vscode.ThemeIcon("debug-breakpoint-data", new vscode.ThemeColor("debugIcon.breakpointForeground"));
  if (hasChanged) return new vscode.ThemeIcon("circle-small-filled", new vscode.ThemeColor("charts.orange"));
  return new vscode.ThemeIcon("blank");
}

/** The Registers view: modules, submodules, registers and fields, with changed values highlighted. */
export class RegisterTree implements vscode.TreeDataProvider<RegisterNode>, vscode.Disposable {
  /** Fired with the nodes to redraw, or with undefined for the whole tree. */
  private readonly changeEmitter = new vscode.EventEmitter<RegisterNode[] | undefined>();
  readonly onDidChangeTreeData = this.changeEmitter.event;
  readonly view: vscode.TreeView<RegisterNode>;
  readonly preferences: RegisterPreferences;
  private readonly subscriptions: vscode.Disposable;
  /** Undefined while the chip cannot be read; the rows then have names and no values. */
  private data?: RegisterData;
  private baseline?: RegisterData;
  private readonly pinnedGroup = createNode("Pinned");
  /** The devices' registers, from the latest reading that succeeded. */
  private declarations: readonly RegisterDeclaration[] = [];
  private deviceNodes: RegisterNode[] = [];
  private readonly fetcher = new ViewFetcher();

  constructor(
    private readonly model: DebugSessionModel,
    private readonly values: RegisterValues,
    private readonly workspaceState: vscode.Memento,
  ) {
    this.preferences = workspaceState.get(STORAGE_KEY, { pinned: [], formats: {}, watches: {} });
    this.view = createTreeView("mpc509.registers", { treeDataProvider: this, showCollapseAll: true });
    this.subscriptions = vscode.Disposable.from(
      this.changeEmitter,
      this.view,
      model.onDidChange(() => void this.refresh()),
      this.view.onDidChangeVisibility(() => void this.refresh()),
    );
    void this.refresh();
  }

  /** The row of every register and field, without the pinned copies. */
  get registerNodes(): RegisterNode[] {
    return flattenNodes([...MODULE_NODES, ...this.deviceNodes]).filter(({ register }) => register);
  }

  /** Redraws the tree and stores `preferences`. Call this after changing them. */
  async savePreferences(): Promise<void> {
    this.changeEmitter.fire(undefined);
    await this.workspaceState.update(STORAGE_KEY, this.preferences);
  }

  /** A row's value in the user's number format. Undefined for a group, or while the chip cannot be read. */
  formatValue(node: RegisterNode): string | undefined {
    const { register, field } = node;
    if (!register || !this.data || !(register.name in this.data.values)) return undefined;
    const format = this.preferences.formats[pathOf(node)];
    return formatRegisterValue(this.data.values[register.name], register, field, format);
  }

  getParent({ parent }: RegisterNode): RegisterNode | undefined {
    return parent;
  }

  getChildren(node?: RegisterNode): RegisterNode[] {
    if (node) return node.children;
    const { pinnedGroup } = this;
    pinnedGroup.children.length = 0;
    const { registerNodes } = this;
    for (const path of this.preferences.pinned) {
      const found = registerNodes.find((each) => pathOf(each) === path);
      if (found) createNode(path, pinnedGroup, found);
    }
    return [
      ...(this.model.currentSession ? [CPU_GRID_NODE] : []),
      ...(pinnedGroup.children.length > 0 ? [pinnedGroup] : []),
      ...MODULE_NODES,
      ...this.deviceNodes,
    ];
  }

  getTreeItem(node: RegisterNode): vscode.TreeItem {
    if (node === CPU_GRID_NODE) return CPU_GRID_ITEM;
    const { label, register, field, declaration } = node;
    const collapsibleState = collapsibleStateOf(node);
    const hasChanged = this.hasChanged(node);
    if (!register) return { id: idOf(node), label, collapsibleState, description: hasChanged ? "changed" : undefined };

    const description = this.formatDescription(node, register);
    const isWatched = !field && this.preferences.watches[register.name] !== undefined;
    const isPinned = this.preferences.pinned.includes(pathOf(node));
    const details = declaration ? formatDeviceTooltip(declaration, register, field) : formatTooltip(register, field);
    return {
      id: idOf(node),
      label: { label, highlights: hasChanged ? [[0, label.length]] : [] },
      description,
      tooltip: `${description}\n${details}`,
      // Without this, a screen reader would read the tooltip and never the value.
      accessibilityInformation: { label: `${label} ${description}${hasChanged ? ", changed" : ""}` },
      iconPath: iconFor(isWatched, hasChanged),
      // The `when` clauses of the menus in package.json match these words.
      contextValue: `register ${isPinned ? "pinned" : "loose"} ${(field ?? register).access}${declaration ? " device" : ""}`,
      collapsibleState,
    };
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  /** A row's value, followed by what it means. */
  private formatDescription(node: RegisterNode, { name }: Register): string {
    const { data } = this;
    const value = this.formatValue(node);
    if (!data || !value) return data?.meanings[name] ?? "unknown";
    return node.field
      ? withMeaning(value, fieldOf(node.field, data.values[name]), node.field)
      : `${value} ${data.meanings[name] ?? ""}`.trim();
  }

  /** Whether a row's value differs from the baseline. A group has changed if any register in it has. */
  private hasChanged({ register, field, children }: RegisterNode): boolean {
    const { baseline, data } = this;
    if (!baseline || !data) return false;
    if (!register) return children.some((child) => this.hasChanged(child));
    return ((baseline.values[register.name] ^ data.values[register.name]) & (field?.mask ?? -1)) !== 0;
  }

  private async refresh(): Promise<void> {
    if (!this.view.visible) return;
    const result = await this.fetcher.fetch(this.values.read());
    if (!result) return;
    this.view.description = this.model.currentSession ? undefined : NOT_DEBUGGING_LABEL;
    this.view.message = result.error;

    const previousData = this.data;
    const previousBaseline = this.baseline;
    const { data, baseline } = result.content ?? {};
    this.data = data;
    this.baseline = baseline;

    if (data && !isDeepStrictEqual(data.deviceRegisters, this.declarations)) {
      this.declarations = data.deviceRegisters;
      this.deviceNodes = createDeviceNodes(this.declarations);
      this.changeEmitter.fire(undefined);
    } else if (data && previousData && this.model.isRunning && baseline === previousBaseline)
      this.redrawChangedRegisters(previousData, data);
    else if (!isDeepStrictEqual(data, previousData) || baseline !== previousBaseline)
      this.changeEmitter.fire(undefined);
  }

  /** For a running chip. Redrawing the whole tree several times a second would disturb the user's work in it. */
  private redrawChangedRegisters(previous: RegisterData, current: RegisterData): void {
    const differs = (name: string): boolean =>
      current.values[name] !== previous.values[name] || current.meanings[name] !== previous.meanings[name];
    const nodes = flattenNodes([this.pinnedGroup, ...MODULE_NODES, ...this.deviceNodes]).filter(
      ({ register, field }) => register && !field && differs(register.name),
    );
    // A field is redrawn with its register, but a pinned field has no register above it.
    if (this.pinnedGroup.children.length > 0) nodes.push(this.pinnedGroup);
    if (nodes.length > 0) this.changeEmitter.fire(nodes);
  }
}
