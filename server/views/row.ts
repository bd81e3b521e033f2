/** A row of a tree view. The texts are plain, never Markdown, because they may hold names from the user's files. */
export interface Row {
  /** Unique among the row's siblings. The default is the label. */
  readonly id?: string;
  readonly label: string;
  readonly description?: string;
  readonly tooltip?: string;
  /** The name of a codicon. */
  readonly icon?: string;
  /** The id of a VS Code theme colour, for the icon. */
  readonly colour?: string;
  readonly children?: readonly Row[];
  /** A click on the row opens the Memory page at this address, as disassembly if `isCode` is set. */
  readonly address?: number;
  readonly isCode?: boolean;
  /** The Debug Console command, without its leading dot, that a click on the row runs. */
  readonly command?: string;
  /** The Debug Console command that the row's inline button runs. */
  readonly otherCommand?: string;
}

export const problemRow = (label: string): Row => ({
  label,
  tooltip: label,
  icon: "warning",
  colour: "list.warningForeground",
});

/** Joins the parts of a description with commas, and skips those that are false, undefined or empty. */
export const joinParts = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(", ");
