import type { TextDocument } from "vscode-languageserver-textdocument";
import type { Position } from "vscode-languageserver-types";
import { parseLine, type Statement } from "../assembler/syntax";
import type { AssemblyUnit } from "../assembler/unit";
import { uriToPath } from "./workspace";

/** What is being typed. */
export interface Cursor {
  /** The line up to the cursor. */
  readonly before: string;
  /** The part of a word that lies before the cursor. */
  readonly prefix: string;
  /** The statement, once its operation is complete. */
  readonly statement?: Statement;
  readonly operand: number;
  readonly inComment: boolean;
}

/** Reads the one line only, so that it is quick in a long file. */
export function cursorAt(document: TextDocument, position: Position, unit?: AssemblyUnit): Cursor {
  const [text, offset] = [document.getText(), document.offsetAt(position)];
  const before = text.slice(document.offsetAt({ line: position.line, character: 0 }), offset);
  const prefix = /[\w.$]*$/.exec(before.slice(-200))?.[0] ?? "";
  const isVendor = (unit?.preprocessor.files.get(uriToPath(document.uri))?.dialect ?? "gnu") !== "gnu";
  const { statements, comments, tokens, endsInComment } = parseLine(
    before.slice(0, before.length - prefix.length),
    isVendor ? "vendor" : "gnu",
  );
  const last = tokens.at(-1);
  const statement = last?.text === ";" ? undefined : statements.at(-1);

  const opened = text.lastIndexOf("/*", offset - before.length - 2);
  const lineStart = text.lastIndexOf("\n", opened) + 1;
  const isInBlock =
    opened >= 0 &&
    opened < offset - before.length &&
    !text.slice(opened, offset).includes("*/") &&
    parseLine(text.slice(lineStart, opened + 2), isVendor ? "vendor" : "gnu").endsInComment;
  const isInLineComment = comments.length > 0 && !before.startsWith("/*", comments[comments.length - 1].start);
  const isInString = last?.kind === "string" && !/^".*"$/.test(last.text);
  return {
    before,
    prefix,
    statement: statement?.operation && statement,
    operand: Math.max(0, (statement?.operands.length ?? 0) - 1),
    inComment: endsInComment || isInBlock || isInLineComment || isInString,
  };
}
