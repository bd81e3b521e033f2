import type { DebugProtocol } from "@vscode/debugprotocol";
import { hex, hexDigits } from "../../emulator/util/format";
import { disassemble } from "../assembler/disassembler";
import { InputError } from "../common/errors";
import type { Target } from "../launch/target";
import { addressOf, inAddressSpace, type Locations } from "./client-format";

const LONGEST_READ = 2 ** 24;
const MAX_INSTRUCTIONS = 100_000;

function checkCount(count: number, limit: number, what: string): void {
  if (!Number.isInteger(count) || count < 0 || count > limit)
    throw new InputError(`One request can ask for 0 to ${limit} ${what}.`);
}

export function readMemory(
  { machine }: Target,
  args: DebugProtocol.ReadMemoryArguments,
): DebugProtocol.ReadMemoryResponse["body"] {
  checkCount(args.count, LONGEST_READ, "bytes");
  const address = addressOf(args.memoryReference, args.offset);
  if (!inAddressSpace(address)) {
    // The count tells the client how far to skip.
    return { address: String(address), unreadableBytes: address < 0 ? Math.min(args.count, -address) : args.count };
  }
  const bytes = machine.space.peek(address, args.count);
  return {
    address: hex(address),
    data: Buffer.from(bytes).toString("base64"),
    unreadableBytes: machine.space.gapLength(address + bytes.length, args.count - bytes.length),
  };
}

export function writeMemory(
  { machine }: Target,
  args: DebugProtocol.WriteMemoryArguments,
): DebugProtocol.WriteMemoryResponse["body"] {
  const address = addressOf(args.memoryReference, args.offset);
  const bytes = Buffer.from(args.data, "base64");
  const writable = inAddressSpace(address) ? machine.space.writableLength(address, bytes.length) : 0;
  if (writable < bytes.length && (writable === 0 || !args.allowPartial)) {
    throw new InputError(`No memory or register is at ${hex(address + writable)}; nothing was written.`);
  }
  return { bytesWritten: machine.space.poke(address, bytes) };
}

export function disassembleRange(
  { machine, symbols, info }: Target,
  locations: Locations,
  args: DebugProtocol.DisassembleArguments,
): DebugProtocol.DisassembleResponse["body"] {
  checkCount(args.instructionCount, MAX_INSTRUCTIONS, "instructions");
  const first = addressOf(args.memoryReference, (args.offset ?? 0) + 4 * (args.instructionOffset ?? 0));
  const instructions = Array.from({ length: args.instructionCount }, (_, i): DebugProtocol.DisassembledInstruction => {
    const address = first + 4 * i;
    // VS Code leaves out rows with this address.
    if (!inAddressSpace(address)) return { address: "-1", instruction: "", presentationHint: "invalid" };
    const word = machine.peekInstruction(address);
    if (word === undefined) return { address: hex(address), instruction: "(no memory)", presentationHint: "invalid" };
    const symbol = symbols.holding(address);
    const row = info.lines.at(address);
    return {
      address: hex(address),
      instructionBytes: hexDigits(word).replace(/..\B/g, "$& "),
      instruction: disassemble(word, address, symbols),
      symbol: symbol?.address === address ? symbol.name : undefined,
      ...(row && { location: locations.source(row.file), line: locations.toClientLine(row.line) }),
    };
  });
  return { instructions };
}
