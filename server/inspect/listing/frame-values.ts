// The variables of a frame in a listing: the registers that seem to be its function's arguments, and the data that the
// function refers to. Both are guessed from the code.
import { decode } from "../../../emulator/spec/encoding";
import { BY_ADDRESS } from "../../../emulator/spec/registers";
import { hex } from "../../../emulator/util/format";
import type { Target } from "../../launch/target";
import { Labels } from "../../listing/labels";
import { evaluate } from "../expression/evaluate";
import { registerUse } from "../routine/register-use";
import type { LogicalFrame } from "../stack/call-stack";
import { controlFlowAt, successors } from "../stack/control-flow";
import type { NamedValue } from "../values/children";
import { listingOf } from "./live-listing";

/** In the order that the EABI fills them. */
const ARGUMENT_REGISTERS = "r3 r4 r5 r6 r7 r8 r9 r10 f1 f2 f3 f4 f5 f6 f7 f8".split(" ");
const MAX_INSTRUCTIONS_SEARCHED = 500;

/** The C type that a load or a store moves, by its mnemonic. Any other moves words. */
const ACCESS_TYPES: readonly [RegExp, string][] = [
  [/^(lb|stb)/, "unsigned char"],
  [/^lha/, "short"],
  [/^(lh|sth)/, "unsigned short"],
  [/^(lfs|stfs)/, "float"],
  [/^(lfd|stfd)/, "double"],
];

/** True if some path from `entry` reads a register before anything has written it or made a call. */
function isReadOnEntry({ machine }: Target, entry: number, register: string): boolean {
  const reached = new Set([entry]);
  for (const address of reached) {
    const { reads, writes, spills } = registerUse(machine.peekInstruction(address) ?? 0);
    if (reads.includes(register) || spills === register) return true;
    if (writes.includes(register) || controlFlowAt(machine, address).isCall) continue;
    if (reached.size < MAX_INSTRUCTIONS_SEARCHED) for (const next of successors(machine, address)) reached.add(next);
  }
  return false;
}

export function argumentRegistersOf(target: Target, { physicalFrame }: LogicalFrame): string[] {
  const found = listingOf(target).map.functionAt(physicalFrame.lookupPc);
  return found ? ARGUMENT_REGISTERS.filter((register) => isReadOnEntry(target, found.address, register)) : [];
}

/** Variables, chip registers and strings, by address. Each has the type of the function's first access to it. */
export function referencedDataOf(target: Target, { physicalFrame }: LogicalFrame): NamedValue[] {
  const { knowledge } = listingOf(target);
  const { map } = knowledge;
  const labels = new Labels(knowledge);
  const found = map.functionAt(physicalFrame.lookupPc);
  const paths = new Map<number, string>();
  for (const { from, to, kind } of found ? map.referencesFrom(found.address, found.end) : []) {
    if (paths.has(to)) continue;
    if (kind === "address" && labels.stringAt(to)) paths.set(to, `(char *)${hex(to)}`);
    if (kind !== "read" && kind !== "write") continue;
    const mnemonic = decode(target.machine.peekInstruction(from) ?? 0)?.mnemonic ?? "";
    const type = ACCESS_TYPES.find(([pattern]) => pattern.test(mnemonic))?.[1] ?? "unsigned int";
    const register = BY_ADDRESS.get(to);
    paths.set(to, register ? `$${register.name}` : `*(${type} *)${hex(to)}`);
  }
  return [...paths]
    .sort(([a], [b]) => a - b)
    .map(([address, path]) => ({ name: labels.at(address).name, value: evaluate({ target }, path), path }));
}
