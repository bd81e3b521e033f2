import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import * as vscode from "vscode";
import { hex } from "../emulator/util/format";
import { InputError, messageOf } from "../server/common/errors";
import { parseWord } from "../server/common/parse-word";
import type { DebugSessionModel } from "./debug-session-model";
import { Panel } from "./page-panel";
import { registerRegisterCommands } from "./register-commands";
import { RegisterTree } from "./register-tree";
import { type RowNode, RowTree } from "./row-tree";
import { showStatus } from "./status-bar";
import { PAGE_BYTES, type Pages } from "./webview/messages";

async function addressFor(chip: DebugSessionModel, expression: string): Promise<number> {
  const plain = parseWord(expression);
  if (plain !== undefined) return plain;
  const { memoryReference, result } = await chip.request<Dap.EvaluateResponse["body"]>("evaluate", {
    expression,
    context: "watch",
  });
  const address = parseWord(memoryReference ?? result);
  if (address === undefined) throw new InputError(`${expression} is not an address`);
  return address;
}

async function fetchMap(
  chip: DebugSessionModel,
  { probe, writes }: Pages["map"]["query"],
): Promise<Pages["map"]["content"]> {
  const isLive = chip.followed !== undefined;
  const map = await chip.look("mpc509/map", { writes });
  const answers = probe
    ? await addressFor(chip, probe).then(
        async (address) => (await chip.look("mpc509/probe", { address })).answers,
        messageOf,
      )
    : [];
  return { map, answers, isLive };
}

async function fetchMemory(
  chip: DebugSessionModel,
  { address, mode }: Pages["memory"]["query"],
): Promise<Pages["memory"]["content"]> {
  const wanted = await addressFor(chip, address);
  const start = wanted - (wanted % (mode === "code" ? 4 : 16));
  if (mode === "code") {
    const args = { memoryReference: hex(start), instructionCount: PAGE_BYTES / 4 };
    const { instructions } = await chip.request<NonNullable<Dap.DisassembleResponse["body"]>>("disassemble", args);
    return { start, bytes: [], instructions: instructions.filter((row) => row.address !== "-1") };
  }
  const bytes: (number | null)[] = [];
  for (const length = Math.min(PAGE_BYTES, 2 ** 32 - start); bytes.length < length;) {
    const args = { memoryReference: hex(start + bytes.length), count: length - bytes.length };
    const { data = "", unreadableBytes = 0 } = await chip.request<NonNullable<Dap.ReadMemoryResponse["body"]>>(
      "readMemory",
      args,
    );
    bytes.push(
      ...Buffer.from(data, "base64"),
      ...Array<null>(data ? unreadableBytes : unreadableBytes || 1).fill(null),
    );
  }
  return { start, bytes, instructions: [] };
}

export function registerViews(
  { extensionUri, workspaceState }: vscode.ExtensionContext,
  chip: DebugSessionModel,
): vscode.Disposable[] {
  const registers = new RegisterTree(chip, workspaceState);
  const memory = new Panel(extensionUri, chip, { name: "memory", title: "MPC509 Memory" }, (query) =>
    fetchMemory(chip, query),
  );
  const showMemory = (address: unknown, isCode?: boolean): void =>
    memory.show({ address: typeof address === "number" ? hex(address) : "$sp", mode: isCode ? "code" : "words" });
  const map = new Panel(
    extensionUri,
    chip,
    { name: "map", title: "MPC509 Memory Map" },
    (query) => fetchMap(chip, query),
    async ({ open, isCode, copy, apply = {} }) => {
      if (open !== undefined) showMemory(open, isCode);
      if (copy) await vscode.env.clipboard.writeText(copy);
      for (const [name, value] of Object.entries(apply)) await chip.command(`$${name} = ${value}`);
    },
  );
  const { registerCommand } = vscode.commands;
  return [
    registers,
    memory,
    map,
    showStatus(chip),
    ...(["map", "board", "interrupts", "cache"] as const).map((name) => new RowTree(chip, name)),
    ...registerRegisterCommands(registers, chip),
    registerCommand("mpc509.showMap", () => map.show({})),
    registerCommand("mpc509.showMemory", showMemory),
    registerCommand("mpc509.openRow", ({ row }: RowNode) =>
      row.command ? chip.command(`.${row.command}`) : showMemory(row.address, row.isCode),
    ),
    ...["holdButton", "releasePin"].map((name) =>
      registerCommand(`mpc509.${name}`, ({ row }: RowNode) => chip.command(`.${row.otherCommand}`)),
    ),
  ];
}
