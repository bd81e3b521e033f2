// What the listing's server and the extension share, beyond the Language Server Protocol.
import type { TextDocumentPositionParams } from "vscode-languageserver/node";
import type { ListingLine } from "../../listing/listing";
import type { OperandsAtPosition } from "../operands";

export const LISTING_SCHEME = "mpc509-listing";
export const LISTING_LANGUAGE_ID = "ppc-listing";

export interface ListingSettings {
  readonly trusted?: boolean;
  /** By program, the addresses that debug sessions were given. They take precedence over a saved or guessed one. */
  readonly loadAddresses?: Record<string, number>;
}

/** The argument of the commands that the CodeLenses run. */
export interface Routine {
  readonly program: string;
  readonly address: number;
  readonly name: string;
}

interface Edit {
  readonly program: string;
  readonly address: number;
  /** An empty text removes the entry. */
  readonly text: string;
}

export interface ListingRequests {
  /** A page's text. `lines` are a running session's, and stand for the page until it is next asked for. */
  "mpc509/page"(args: { uri: string; lines?: readonly ListingLine[]; loadAddress?: number }): string;
  /** Where a reader would begin: the entry point, or else the first function or byte. */
  "mpc509/start"(args: { program: string }): number;
  /** The address that the name or line at a position stands for, and the line's own address and comment. */
  "mpc509/subject"(
    args: TextDocumentPositionParams,
  ): { address: number; name: string; lineAddress: number; comment: string } | null;
  "mpc509/operands"(args: TextDocumentPositionParams): OperandsAtPosition | null;
  "mpc509/setName"(args: Edit): null;
  "mpc509/setComment"(args: Edit): null;
  "mpc509/export"(args: { program: string; format: "ghidra-xml" | "ghidra-symbols" | "source" }): string;
}
