import { isDeepStrictEqual } from "node:util";
import * as vscode from "vscode";
import type { TreeName } from "../server/views/requests";
import type { Row } from "../server/views/row";
import { type DebugSessionModel, REFERENCE_LABEL } from "./debug-session-model";
import { Reader } from "./view-fetcher";

export interface RowNode {
  readonly row: Row;
  readonly id: string;
}

/** A view whose rows the chip describes. It asks only while it can be seen. */
export class RowTree implements vscode.TreeDataProvider<RowNode>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view: vscode.TreeView<RowNode>;
  private readonly subscriptions: vscode.Disposable;
  private rows: readonly Row[] = [];
  private readonly reader = new Reader();

  constructor(
    private readonly chip: DebugSessionModel,
    private readonly name: TreeName,
  ) {
    this.view = vscode.window.createTreeView(`mpc509.${name}`, { treeDataProvider: this });
    const refresh = (): void => void this.refresh();
    this.subscriptions = vscode.Disposable.from(
      this.changed,
      this.view,
      chip.onDidChange(refresh),
      this.view.onDidChangeVisibility(refresh),
    );
    refresh();
  }

  getChildren(parent?: RowNode): RowNode[] {
    return (parent ? (parent.row.children ?? []) : this.rows).map((row) => ({
      row,
      id: `${parent?.id}/${row.id ?? row.label}`,
    }));
  }

  getTreeItem(node: RowNode): vscode.TreeItem {
    const { label, description, tooltip, icon, colour, children, address, command, otherCommand } = node.row;
    const { None, Collapsed } = vscode.TreeItemCollapsibleState;
    return {
      id: node.id,
      label,
      description,
      tooltip,
      accessibilityInformation: { label: `${label} ${description ?? ""}` },
      iconPath: icon && new vscode.ThemeIcon(icon, colour ? new vscode.ThemeColor(colour) : undefined),
      collapsibleState: children?.length ? Collapsed : None,
      contextValue: otherCommand?.split(" ")[0],
      command:
        command || address !== undefined ? { command: "mpc509.openRow", title: "Open", arguments: [node] } : undefined,
    };
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private async refresh(): Promise<void> {
    if (!this.view.visible) return;
    const { followed } = this.chip;
    const reading = await this.reader.read(this.chip.look("mpc509/tree", { name: this.name }));
    if (!reading) return;
    this.view.description = followed ? undefined : REFERENCE_LABEL;
    this.view.message = reading.error;
    const rows = reading.content?.rows ?? [];
    if (isDeepStrictEqual(rows, this.rows)) return;
    this.rows = rows;
    this.changed.fire();
  }
}
