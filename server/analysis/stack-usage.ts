import { rA } from "../../emulator/rcpu/instructions/fields";
import { decode } from "../../emulator/spec/encoding";

const MAX_STACKS = 256;

/** Finds each stack, and how deep it has been: frames that adjoin are one stack. */
export class StackUse {
  stacks: { top: number; lowest: number }[] = [];
  private current = { top: 0, lowest: 0 };
  /** r1 has just been given its upper half, so what is added to it next makes no frame. */
  private isHalfSet = false;

  constructor(private pointer: number) {}

  /** After each instruction. */
  note(word: number, pointer: number): void {
    const before = this.pointer;
    if (pointer === before) return;
    const { mnemonic = "" } = decode(word) ?? {};
    const isFromItself = rA(word) === 1;
    const isFrame = isFromItself && (mnemonic.startsWith("stwu") || (mnemonic === "addi" && !this.isHalfSet));
    this.pointer = pointer;
    this.isHalfSet = mnemonic === "addis";
    if (!isFrame || pointer > before || (pointer >= this.current.lowest && before <= this.current.top)) return;
    const touching = this.stacks.filter(({ top, lowest }) => pointer <= top && before >= lowest);
    this.current = {
      top: Math.max(before, ...touching.map(({ top }) => top)),
      lowest: Math.min(pointer, ...touching.map(({ lowest }) => lowest)),
    };
    this.stacks = [...this.stacks.filter((stack) => !touching.includes(stack)), this.current].slice(-MAX_STACKS);
  }
}
