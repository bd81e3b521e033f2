import { findNodeAtLocation, getNodeValue, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import type { Board } from "../../emulator/board/board";
import { decodeText, inFile, InputError, readInput } from "../input";
import { firstProblem } from "../validation";
import { BOARD_SCHEMA } from "./schema";

export function readBoardFile(path: string): Board {
  const text = decodeText(readInput(path));
  return inFile(path, () => parseBoard(text));
}

function parseBoard(text: string): Board {
  const at = (offset: number): string => `line ${text.slice(0, offset).split("\n").length}`;
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  if (!tree || errors.length > 0) {
    const what = printParseErrorCode(errors[0].error)
      .replace(/\B[A-Z]/g, " $&")
      .toLowerCase();
    throw new InputError(`${at(errors[0].offset)}: not valid JSON: ${what}`);
  }
  const result = BOARD_SCHEMA.safeParse(getNodeValue(tree));
  if (result.success) return result.data;
  const { path, text: problem } = firstProblem(result.error);
  const node = findNodeAtLocation(tree, path) ?? findNodeAtLocation(tree, path.slice(0, -1)) ?? tree;
  throw new InputError(`${at(node.offset)}: ${problem}`);
}
