// The files of New Device: a script from a template, its type declarations, and its entry in a board file.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createScanner, parseTree } from "jsonc-parser";
import { STARTER } from "../../emulator/board/built-in";
import { CHIP_ENABLE_PINS } from "../../emulator/spec/pin-groups";
import { formatSize, hex } from "../../emulator/util/format";
import { BOARD_SCHEMA } from "../board/schema";
import { createFile } from "../common/atomic-file";
import { InputError, withErrorContext } from "../common/errors";
import { parseJson } from "../common/json-file";

const DECLARATIONS_FILE = "mpc509-device.d.ts";
/** The size of the two registers of templates/device/on-bus.js. */
const TEMPLATE_BYTES = 8;
/** The search for a free address starts here, clear of the templates' and the built-in boards' maps. */
const FIRST_ADDRESS = 0x5000_0000;
const ADDRESS_STEP = 0x1_0000;

/** The keys that connect a device to the bus. With neither, it is off the bus. */
export interface Connection {
  readonly select?: string;
  readonly address?: string;
}

export interface Insertion {
  readonly offset: number;
  readonly text: string;
}

/** An object as JSON on one line, as board files are usually written. */
const oneLine = (object: object): string => JSON.stringify(object, undefined, 1).replace(/\n */g, " ");

/** The built-in starter board as a board file, so that firmware that ran with no board file runs on it as before. */
export function starterBoardText(): string {
  const list = (items: object[]): string => `[\n${items.map((item) => `    ${oneLine(item)}`).join(",\n")}\n  ]`;
  const devices = STARTER.devices.map((device) =>
    "size" in device ? { ...device, size: formatSize(device.size).replace(/ ([KM])B/, "$1") } : device,
  );
  const init = STARTER.init.map(({ register, value }) => ({ register, value: value < 10 ? value : hex(value) }));
  return `{\n  "version": 1,\n  "devices": ${list(devices)},\n  "init": ${list(init)}\n}\n`;
}

/** Adds a scripted device to a board. The caller changes the board file, which may be open in an editor. */
export class DeviceAdder {
  private readonly devices: readonly { name: string; select?: string; address?: number; size?: number }[];

  /** Throws if the board has an error. */
  constructor(
    private readonly boardPath: string,
    private readonly boardText: string,
  ) {
    this.devices = withErrorContext(boardPath, () => parseJson(boardText, BOARD_SCHEMA)).value.devices;
  }

  scriptPath(name: string): string {
    return join(dirname(this.boardPath), `${name}.js`);
  }

  /** Says why a new device cannot have this name, or returns undefined if it can. */
  checkName(name: string): string | undefined {
    // The name goes into expressions, and into a file's name.
    if (!/^[A-Za-z_]\w{0,63}$/.test(name)) return "Use up to 64 letters, digits and underscores, with no digit first.";
    const namesake = this.devices.find((device) => device.name.toLowerCase() === name.toLowerCase());
    if (namesake) return `The board already has a device named ${namesake.name}.`;
    return existsSync(this.scriptPath(name)) ? `${name}.js already exists beside the board file.` : undefined;
  }

  /** A free address, each free chip enable, and no connection to the bus. */
  freeConnections(): Connection[] {
    const isTaken = (start: number): boolean =>
      this.devices.some(
        ({ address, size = 1 }) => address !== undefined && address < start + ADDRESS_STEP && start < address + size,
      );
    let address = FIRST_ADDRESS;
    while (isTaken(address)) address += ADDRESS_STEP;
    const pins = CHIP_ENABLE_PINS.filter(
      (pin) => pin !== "CSBOOT" && !this.devices.some(({ select }) => select === pin),
    );
    return [{ address: hex(address) }, ...pins.map((select) => ({ select })), {}];
  }

  /** Writes the script and, unless they are there, the declarations. Returns what to insert into the board's text. */
  add(templatesFolder: string, name: string, connection: Connection): Insertion[] {
    const problem = this.checkName(name);
    if (problem) throw new InputError(problem);
    const isOnBus = (connection.select ?? connection.address) !== undefined;
    const size = isOnBus ? TEMPLATE_BYTES : undefined;
    const insertions = appendDevice(
      this.boardText,
      oneLine({ name, type: "script", file: `${name}.js`, ...connection, size }),
    );
    const read = (file: string): Buffer => readFileSync(join(templatesFolder, "device", file));
    createFile(join(dirname(this.boardPath), DECLARATIONS_FILE), read(DECLARATIONS_FILE));
    if (!createFile(this.scriptPath(name), read(isOnBus ? "on-bus.js" : "off-bus.js")))
      throw new InputError(`${this.scriptPath(name)}: it already exists`);
    return insertions;
  }
}

/** `insertions` must be in the order of their offsets. */
export function applyInsertions(text: string, insertions: readonly Insertion[]): string {
  return insertions.reduceRight(
    (result, each) => result.slice(0, each.offset) + each.text + result.slice(each.offset),
    text,
  );
}

/**
 * Puts `entry` on a line of its own at the end of a valid board's `devices`. jsonc-parser's `modify` would reformat the
 * last device, and take away the comment that follows it.
 */
function appendDevice(text: string, entry: string): Insertion[] {
  // As when the board is read, a key may have any letter case, and the last of two wins.
  const list = parseTree(text, [], { allowTrailingComma: true })?.children?.findLast(
    ({ children }) => String(children?.[0].value).toLowerCase() === "devices",
  )?.children?.[1];
  if (!list) throw new InputError('the board has no "devices"');
  const newline = text.includes("\r\n") ? "\r\n" : "\n";
  const indentAt = (offset: number): string =>
    /^[ \t]*/.exec(text.slice(text.lastIndexOf("\n", offset) + 1))?.[0] ?? "";
  const offset = text.slice(0, list.offset + list.length - 1).trimEnd().length;
  const last = list.children?.at(-1);
  if (!last) return [{ offset, text: `${newline}${indentAt(list.offset)}  ${entry}` }];

  const lastEnd = last.offset + last.length;
  const scanner = createScanner(text, true);
  scanner.setPosition(lastEnd);
  scanner.scan();
  const hasTrailingComma = text[scanner.getTokenOffset()] === ",";
  const line = `${newline}${indentAt(last.offset)}${entry}`;
  if (hasTrailingComma) return [{ offset, text: `${line},` }];
  return [
    { offset: lastEnd, text: "," },
    { offset, text: line },
  ];
}
