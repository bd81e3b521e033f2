import { existsSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { DebugProtocol } from "@vscode/debugprotocol";
import { ADDRESS_LIMIT } from "../../emulator/util/bits";
import { InputError } from "../common/errors";
import { parseWord } from "../common/parse-word";

/** How this client spells lines and paths. */
export class Locations {
  firstColumn = 1;
  private lineOffset = 0;
  private usesUris = false;

  adopt(client: DebugProtocol.InitializeRequestArguments): void {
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

  pathOf({ path = "" }: DebugProtocol.Source): string {
    return path.startsWith("file:") ? fileURLToPath(path) : path;
  }

  source(path: string): DebugProtocol.Source {
    const presentationHint = existsSync(path) ? undefined : "deemphasize";
    return { name: basename(path), path: this.usesUris ? pathToFileURL(path).href : path, presentationHint };
  }
}

/** May lie outside the address space, because the offset can be anything. */
export function addressOf(reference: string, offset = 0): number {
  const base = parseWord(reference);
  if (base === undefined || !Number.isSafeInteger(offset)) throw new InputError(`${reference} is not an address`);
  return base + offset;
}

export const inAddressSpace = (address: number): boolean => address >= 0 && address < ADDRESS_LIMIT;
