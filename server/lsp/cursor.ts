import type { TextDocument } from "vscode-languageserver-textdocument";
import type { Position } from "vscode-languageserver-types";
import { parseLine, type Statement } from "../assembler/syntax";
import type { AssemblyUnit } from "../assembler/unit";
import { uriToPath } from "./workspace";

/** The context of the cursor, for completion and signature help. */
export interface Cursor {
  /** The line up to the cursor. */
  readonly before: string;
  /** The part of a word that lies before the cursor. */
  readonly prefix: string;
  /** The statement up to `prefix`. Undefined while its mnemonic or directive is still being typed. */
  readonly statement?: Statement;
  readonly operandIndex: number;
  readonly inCommentOrString: boolean;
}

/** Parses only the cursor's line, so that it is quick in a long file. */
export function cursorAt(document: TextDocument, position: Position, unit?: AssemblyUnit): Cursor {
  const text = document.getText();
  const offset = document.offsetAt(position);
  const before = text.slice(document.offsetAt({ line: position.line, character: 0 }), offset);
  const prefix = /[\w.$]*$/.exec(before.slice(-200))?.[0] ?? "";
  const isVendor = (unit?.preprocessor.files.get(uriToPath(document.uri))?.dialect ?? "gnu") !== "gnu";
  const { statements, comments, tokens, endsInComment } = parseLine(
    before.slice(0, before.length - prefix.length),
    isVendor ? "vendor" : "gnu",
  );
  const last = tokens.at(-1);
  const statement = last?.text === ";" ? undefined : statements.at(-1);

  // Looks for an unclosed `/*` on an earlier line, and lexes that line in case the `/*` is in a string or a comment.
  // Searching backwards is slow, so a long file with no such comment is ruled out first.
  const commentStart = text.includes("/*") ? text.lastIndexOf("/*", offset - before.length - 2) : -1;
  const lineStart = text.lastIndexOf("\n", commentStart) + 1;
  const isInBlockComment =
    commentStart >= 0 &&
    commentStart < offset - before.length &&
    !text.slice(commentStart, offset).includes("*/") &&
    parseLine(text.slice(lineStart, commentStart + 2), isVendor ? "vendor" : "gnu").endsInComment;
  const isInLineComment = comments.length > 0 && !before.startsWith("/*", comments[comments.length - 1].start);
  const isInString = last?.kind === "string" && !/^".*"$/.test(last.text);
  return {
    before,
    prefix,
    statement: statement?.operation && statement,
    operandIndex: Math.max(0, (statement?.operands.length ?? 0) - 1),
    inCommentOrString: endsInComment || isInBlockComment || isInLineComment || isInString,
  };
}
