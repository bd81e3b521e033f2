import { existsSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { DebugProtocol } from "@vscode/debugprotocol";

/** Converts lines, columns and paths to and from the formats that the client chose in its `initialize` request. */
export class ClientFormat {
  firstColumn = 1;
  /** The client's line number minus ours, which count from 1. */
  private lineOffset = 0;
  private usesUris = false;

  initialize(client: DebugProtocol.InitializeRequestArguments): void {
    this.lineOffset = client.linesStartAt1 === false ? -1 : 0;
    this.firstColumn = client.columnsStartAt1 === false ? 0 : 1;
    this.usesUris = client.pathFormat === "uri";
  }

  toClientLine(line: number): number {
    return line + this.lineOffset;
  }

  fromClientLine(line: number): number {
    return line - this.lineOffset;
  }

  fromClientSource({ path = "" }: DebugProtocol.Source): string {
    return path.startsWith("file:") ? fileURLToPath(path) : path;
  }

  /** A file that does not exist on this machine is marked, so that the client greys it out. */
  toClientSource(path: string): DebugProtocol.Source {
    const presentationHint = existsSync(path) ? undefined : "deemphasize";
    return { name: basename(path), path: this.usesUris ? pathToFileURL(path).href : path, presentationHint };
  }
}
