import { rA } from "../../emulator/rcpu/instructions/fields";
import { decode } from "../../emulator/spec/encoding";

const MAX_STACKS = 256;

/** The addresses that a stack has used. It grows down from `top`, and `lowest` is its high-water mark. */
interface StackExtent {
  readonly top: number;
  readonly lowest: number;
}

/**
 * Finds the firmware's stacks and their greatest depths by watching r1, with no need for symbols. A `stwu`, `stwux` or
 * `addi` that lowers r1 relative to itself allocates a frame, and frames that touch or overlap belong to one stack. Any
 * other change of r1, such as a task switch, allocates nothing.
 */
export class StackUsage {
  stacks: StackExtent[] = [];
  /** The stack that last grew. A frame that lies inside it needs no search. */
  private current: StackExtent = { top: 0, lowest: 0 };
  /** True after `lis r1, top@ha`. The `addi r1, r1, top@l` that follows may lower r1, but does not allocate a frame. */
  private isLoadingAddress = false;

  constructor(private stackPointer: number) {}

  afterInstruction(word: number, stackPointer: number): void {
    const previous = this.stackPointer;
    if (stackPointer === previous) return;
    const { mnemonic = "" } = decode(word) ?? {};
    const isAdjustment =
      rA(word) === 1 && (mnemonic.startsWith("stwu") || (mnemonic === "addi" && !this.isLoadingAddress));
    this.stackPointer = stackPointer;
    this.isLoadingAddress = mnemonic === "addis";
    if (isAdjustment && stackPointer < previous) this.addFrame(previous, stackPointer);
  }

  private addFrame(frameTop: number, frameBottom: number): void {
    if (frameBottom >= this.current.lowest && frameTop <= this.current.top) return;
    const touching = this.stacks.filter(({ top, lowest }) => frameBottom <= top && frameTop >= lowest);
    this.current = {
      top: Math.max(frameTop, ...touching.map(({ top }) => top)),
      lowest: Math.min(frameBottom, ...touching.map(({ lowest }) => lowest)),
    };
    this.stacks = [...this.stacks.filter((stack) => !touching.includes(stack)), this.current].slice(-MAX_STACKS);
  }
}
