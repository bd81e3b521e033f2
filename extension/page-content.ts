// Fetches the content of the Memory Map and Memory pages, each of which takes several requests to the adapter.
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { hex } from "../emulator/util/format";
import { InputError, messageOf } from "../server/common/errors";
import { parseWord } from "../server/common/parse-word";
import type { DebugSessionModel } from "./debug-session-model";
import { BYTES_PER_PAGE, BYTES_PER_ROW, type Pages } from "./webview/messages";

const INSTRUCTION_BYTES = 4;

/** Turns what the user typed into an address. A plain number needs no debug session; an expression does. */
async function resolveAddress(model: DebugSessionModel, expression: string): Promise<number> {
  const literal = parseWord(expression);
  if (literal !== undefined) return literal;
  const { memoryReference, result } = await model.sendRequest<Dap.EvaluateResponse["body"]>("evaluate", {
    expression,
    context: "watch",
  });
  const address = parseWord(memoryReference ?? result);
  if (address === undefined) throw new InputError(`${expression} is not an address`);
  return address;
}

export async function fetchMapContent(
  model: DebugSessionModel,
  { probe, writes }: Pages["map"]["query"],
): Promise<Pages["map"]["content"]> {
  const isDebugging = model.currentSession !== undefined;
  const map = await model.query("mpc509/map", { writes });
  const probeResults = probe
    ? await resolveAddress(model, probe).then(
        async (address) => (await model.query("mpc509/probe", { address })).answers,
        messageOf,
      )
    : [];
  return { map, probeResults, isDebugging };
}

/** Reads one page, or less at the end of the address space. A byte that cannot be read is null. */
async function readPage(model: DebugSessionModel, start: number): Promise<(number | null)[]> {
  const length = Math.min(BYTES_PER_PAGE, 2 ** 32 - start);
  const bytes: (number | null)[] = [];
  // A response stops at the first unreadable byte, and says how many bytes to skip.
  while (bytes.length < length) {
    const args = { memoryReference: hex(start + bytes.length), count: length - bytes.length };
    const { data = "", unreadableBytes = 0 } = await model.sendRequest<NonNullable<Dap.ReadMemoryResponse["body"]>>(
      "readMemory",
      args,
    );
    // An empty response skips one byte, so that the loop always ends.
    const skipped = data ? unreadableBytes : Math.max(unreadableBytes, 1);
    bytes.push(...Buffer.from(data, "base64"), ...Array<null>(skipped).fill(null));
  }
  return bytes;
}

export async function fetchMemoryContent(
  model: DebugSessionModel,
  query: Pages["memory"]["query"],
): Promise<Pages["memory"]["content"]> {
  const address = await resolveAddress(model, query.address);
  const isCode = query.mode === "code";
  const start = address - (address % (isCode ? INSTRUCTION_BYTES : BYTES_PER_ROW));
  if (!isCode) return { start, bytes: await readPage(model, start), instructions: [] };
  const args = { memoryReference: hex(start), instructionCount: BYTES_PER_PAGE / INSTRUCTION_BYTES };
  const { instructions } = await model.sendRequest<NonNullable<Dap.DisassembleResponse["body"]>>("disassemble", args);
  // The adapter pads its response with rows at "-1" where it runs off the address space.
  return { start, bytes: [], instructions: instructions.filter((row) => row.address !== "-1") };
}
