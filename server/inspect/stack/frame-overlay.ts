// Finds the overlay that a waiting frame was running in. Memory cannot tell, since firmware may have loaded another
// overlay meanwhile. What can tell is that a return address follows a call, in the overlay that made the call.
import { decode } from "../../../emulator/spec/encoding";
import type { Target } from "../../launch/target";
import { type Overlay, overlayWordAt } from "../../program/overlays";
import { controlFlowAt, reachableFrom } from "./control-flow";

export interface FrameOverlay {
  /** The overlay to look the frame up in. Undefined if several fit, and none of those is in memory. */
  readonly overlay?: Overlay;
  /** True if memory no longer holds the frame's code. */
  readonly isReplaced: boolean;
  /** A few words for the frame's name, unless its overlay is certain and in memory. */
  readonly note?: string;
}

const MAX_CALLEE_INSTRUCTIONS = 2000;

/** Memory, as it would be with `overlay` loaded. */
const codeWith = ({ machine }: Target, overlay: Overlay) => ({
  peekInstruction: (address: number) => overlayWordAt(overlay, address) ?? machine.peekInstruction(address),
});

/** The overlays that have a call just before `returnAddress`. */
export const overlaysCallingBefore = (target: Target, returnAddress: number): Overlay[] =>
  target.overlays
    .at(returnAddress - 4)
    .filter((overlay) => controlFlowAt(codeWith(target, overlay), returnAddress - 4).isCall);

/** False only if the branch at `address` in `overlay` cannot have led to `calleePc`, even through tail calls. */
function mayLeadTo(target: Target, overlay: Overlay, address: number, calleePc: number): boolean {
  const code = codeWith(target, overlay);
  const start = controlFlowAt(code, address).target;
  if (start === undefined) return true;
  const reached = reachableFrom(code, start, MAX_CALLEE_INSTRUCTIONS);
  const leadsAnywhere = (at: number): boolean => {
    const isComputedJump =
      decode(code.peekInstruction(at) ?? 0)?.mnemonic === "bcctr" && !controlFlowAt(code, at).isCall;
    const isInOtherOverlay = overlayWordAt(overlay, at) === undefined && target.overlays.covers(at);
    return isInOtherOverlay || isComputedJump;
  };
  return reached.has(calleePc) || reached.size >= MAX_CALLEE_INSTRUCTIONS || [...reached].some(leadsAnywhere);
}

type WaitingKind = "caller" | "tail" | "interrupted";

function findCandidates(target: Target, kind: WaitingKind, pc: number, calleePc?: number): Overlay[] {
  // An exception can come at any instruction.
  if (kind === "interrupted") return target.overlays.at(pc);
  const hasJump = (overlay: Overlay): boolean => {
    const { isCall, isIndirect, target: destination } = controlFlowAt(codeWith(target, overlay), pc - 4);
    return !isCall && (isIndirect || destination !== undefined);
  };
  const fitting = kind === "tail" ? target.overlays.at(pc - 4).filter(hasJump) : overlaysCallingBefore(target, pc);
  if (fitting.length < 2 || calleePc === undefined) return fitting;
  const leading = fitting.filter((overlay) => mayLeadTo(target, overlay, pc - 4, calleePc));
  return leading.length > 0 ? leading : fitting;
}

/** `calleePc` is the PC of the next frame inward, if there is one. Undefined for a frame that is in no overlay. */
export function findFrameOverlay(
  target: Target,
  kind: WaitingKind,
  pc: number,
  calleePc?: number,
): FrameOverlay | undefined {
  const candidates = findCandidates(target, kind, pc, calleePc);
  if (candidates.length === 0) return undefined;
  const resident = target.overlays.residentAt(kind === "interrupted" ? pc : pc - 4);
  const others = candidates.filter((overlay) => overlay !== resident);
  const names = others.map(({ name }) => name).join(" or ");
  if (resident && candidates.includes(resident)) {
    const note = others.length > 0 ? `assuming overlay ${resident.name}; may be in ${names}` : undefined;
    return { overlay: resident, isReplaced: false, note };
  }
  const overlay = others.length === 1 ? others[0] : undefined;
  return { overlay, isReplaced: true, note: `overlay ${names}, not in memory` };
}
