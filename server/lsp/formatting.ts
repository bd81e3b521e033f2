import type { FormattingOptions, Range, TextEdit } from "vscode-languageserver-types";
import { allForms } from "../assembler/forms";
import { type Statement, textOf } from "../assembler/syntax";
import { type FileIndex, type IndexedLine, rangeOf } from "./file-index";

const OPERATION_COLUMN = 8;
const OPERAND_COLUMN = 16;
const COMMENT_COLUMN = 40;

/** Only an instruction's operands are respaced, because white space can separate a macro's arguments. */
function formatOperands(statement: Statement): string {
  const { name, operands, tokens } = statement;
  return allForms().has(name)
    ? operands
        .map((each) => textOf(statement, each))
        .join(", ")
        .trimEnd()
    : textOf(statement, tokens);
}

function formatLine(
  text: string,
  { statements, comments, continued, code }: IndexedLine,
  { insertSpaces, tabSize }: FormattingOptions,
): string {
  const statement = statements.at(0);
  const comment = comments.at(0);
  if (continued) return text;
  // Only a line with one statement, and no comment before or inside it, is laid out.
  if (
    !statement ||
    statements.length > 1 ||
    code.trimEnd().length > statement.end ||
    (comment && comment.start < statement.end)
  )
    return text.trimEnd();
  const { labels, operation, tokens, start } = statement;
  // An assignment such as `x = 1` or `x equ 1` keeps its layout, and so does a name built from a macro's argument.
  const keepsLayout =
    (operation && tokens.length > 0 && tokens[0].start < operation.start) ||
    tokens.some((token) => token.text === ":" || (token.kind === "parameter" && token.start === operation?.end));
  if (keepsLayout || code.slice(0, start).trim() !== "") return text.trimEnd();

  let result = code.slice(start, labels.length > 0 ? (operation?.start ?? statement.end) : start).trimEnd();
  let width = result.length;
  const append = (column: number, part: string): void => {
    if (part === "") return;
    const tab = Math.max(1, tabSize);
    do {
      result += insertSpaces ? " " : "\t";
      width += insertSpaces ? 1 : tab - (width % tab);
    } while (width < column);
    result += part;
    width += part.length;
  };
  append(OPERATION_COLUMN, operation?.text ?? "");
  append(OPERAND_COLUMN, formatOperands(statement));
  append(COMMENT_COLUMN, comment ? text.slice(comment.start).trimEnd() : "");
  return result;
}

/** Aligns labels, operations, operands and comments in columns. A line whose meaning might change is only trimmed. */
export function format(file: FileIndex, options: FormattingOptions, range?: Range): TextEdit[] {
  return file.source.lines.flatMap((text, line) => {
    const isOutside =
      range &&
      (line < range.start.line ||
        line > range.end.line ||
        (line > range.start.line && line === range.end.line && range.end.character === 0));
    const newText = isOutside ? text : formatLine(text, file.lines[line], options);
    return newText === text ? [] : [{ range: rangeOf(line, { start: 0, end: text.length }), newText }];
  });
}
