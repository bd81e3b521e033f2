import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { Reader } from "../byte-reader";
import { rangeAt } from "../binary-search";
import { registerNumber } from "./constants";
import type { DwarfFile } from "./file";
import type { Range } from "./lists";

/** How to find a register's value in the caller. With `isValue`, what is worked out is the value, and not its address. */
type Rule =
  | { readonly kind: "undefined" | "same" }
  | { readonly kind: "offset"; readonly offset: number; readonly isValue?: boolean }
  | { readonly kind: "register"; readonly number: number }
  | { readonly kind: "expression"; readonly expression: Uint8Array; readonly isValue?: boolean };

export interface FrameRules {
  cfa: { readonly number: number; readonly offset: number; readonly expression?: Uint8Array };
  registers: Map<number, Rule>;
  readonly returnColumn: number;
}

interface Common {
  readonly codeFactor: number;
  readonly dataFactor: number;
  readonly returnColumn: number;
  readonly pointerEncoding: number;
  readonly isAugmented: boolean;
  readonly program: Uint8Array;
}

interface Description extends Range {
  readonly common: Common;
  readonly program: Uint8Array;
}

const PC_RELATIVE = 0x10;

function readEncoded(reader: Reader, encoding: number): number {
  const format = encoding & 7;
  const signed = (encoding & 8) !== 0;
  if (format === 1) return reader.uleb(signed);
  if (format === 2) return signed ? (reader.u16() << 16) >> 16 : reader.u16();
  return format === 4 ? Number(BigInt.asUintN(32, reader.big(8))) : reader.u32();
}

function readCommon(section: Reader): Common {
  const reader = section.part(section.u32());
  reader.u32();
  const [version, augmentation] = [reader.u8(), reader.string()];
  if (augmentation === "eh") reader.u32();
  if (version >= 4) reader.take(2); // address and segment sizes
  const [codeFactor, dataFactor] = [reader.uleb(), reader.sleb()];
  const returnColumn = registerNumber(version === 1 ? reader.u8() : reader.uleb());
  const isAugmented = augmentation.startsWith("z");
  const extra = reader.part(isAugmented ? reader.uleb() : 0);
  let pointerEncoding = 0;
  for (const letter of isAugmented ? augmentation : "") {
    if (letter === "R") pointerEncoding = extra.u8();
    else if (letter === "P") readEncoded(extra, extra.u8());
    else if (letter === "L") extra.u8();
  }
  return { codeFactor, dataFactor, returnColumn, pointerEncoding, isAugmented, program: reader.rest() };
}

/** `.eh_frame` has an address, from which its pointers may count. */
function readDescriptions(bytes: Uint8Array, into: Description[], ehAddress?: number): void {
  const what = ehAddress === undefined ? ".debug_frame" : ".eh_frame";
  const commons = new Map<number, Common>();
  for (const section = new Reader(bytes, what); !section.done;) {
    const length = section.u32();
    const start = section.offset;
    const reader = section.part(length);
    const id = length === 0 ? undefined : reader.u32();
    if (id === undefined || id === (ehAddress === undefined ? 0xffff_ffff : 0)) continue;
    const offset = ehAddress === undefined ? id : start - id;
    const common = commons.get(offset) ?? readCommon(new Reader(bytes, what, offset));
    commons.set(offset, common);
    const { pointerEncoding } = common;
    const origin = (pointerEncoding & 0x70) === PC_RELATIVE ? (ehAddress ?? 0) + start + 4 : 0;
    const address = (origin + readEncoded(reader, pointerEncoding)) >>> 0;
    const end = address + readEncoded(reader, pointerEncoding);
    if (common.isAugmented) reader.take(reader.uleb());
    into.push({ address, end, common, program: reader.rest() });
  }
}

/** Obeys a description's instructions, as far as they apply at `pc`. */
function runRules({ address, common, program }: Description, pc: number): FrameRules {
  const { codeFactor, dataFactor, returnColumn } = common;
  let rules: FrameRules = { cfa: { number: 1, offset: 0 }, registers: new Map(), returnColumn };
  let initial = new Map<number, Rule>();
  const remembered: FrameRules[] = [];
  const set = (number: number, rule?: Rule): void =>
    void rules.registers.set(registerNumber(number), rule ?? initial.get(registerNumber(number)) ?? { kind: "same" });
  let at = address;
  for (const bytes of [common.program, program]) {
    for (const reader = new Reader(bytes, "a frame description"); !reader.done && at <= pc;) {
      const code = reader.u8();
      const block = (): Uint8Array => reader.take(reader.uleb());
      const factored = (signed: boolean): number => reader.uleb(signed) * dataFactor;
      if (code >= 0xc0) set(code & 63);
      else if (code >= 0x80) set(code & 63, { kind: "offset", offset: factored(false) });
      else if (code >= 0x40) at += (code & 63) * codeFactor;
      else if (code === 0x01) at = reader.u32();
      else if (code >= 0x02 && code <= 0x04) at += reader.unsigned(1 << (code - 2)) * codeFactor;
      else if ([0x05, 0x11, 0x14, 0x15].includes(code))
        set(reader.uleb(), { kind: "offset", offset: factored(code === 0x11 || code === 0x15), isValue: code >= 0x14 });
      else if (code === 0x06) set(reader.uleb());
      else if (code === 0x07 || code === 0x08) set(reader.uleb(), { kind: code === 0x07 ? "undefined" : "same" });
      else if (code === 0x09) set(reader.uleb(), { kind: "register", number: registerNumber(reader.uleb()) });
      else if (code === 0x0a) remembered.push({ ...rules, registers: new Map(rules.registers) });
      else if (code === 0x0b) rules = remembered.pop() ?? rules;
      else if (code === 0x0c) rules.cfa = { number: reader.uleb(), offset: reader.uleb() };
      else if (code === 0x12) rules.cfa = { number: reader.uleb(), offset: factored(true) };
      else if (code === 0x0d) rules.cfa = { number: reader.uleb(), offset: rules.cfa.offset };
      else if (code === 0x0e) rules.cfa = { ...rules.cfa, offset: reader.uleb() };
      else if (code === 0x13) rules.cfa = { ...rules.cfa, offset: factored(true) };
      else if (code === 0x0f) rules.cfa = { ...rules.cfa, expression: block() };
      else if (code === 0x10 || code === 0x16)
        set(reader.uleb(), { kind: "expression", expression: block(), isValue: code === 0x16 });
      else if (code === 0x2e) reader.uleb();
      else if (code === 0x2f) set(reader.uleb(), { kind: "offset", offset: -factored(false) });
      else if (code !== 0) throw new InputError(`the frame instruction ${hex(code, 2)} is unknown`);
    }
    initial = new Map(rules.registers);
  }
  return rules;
}

/** One file's `.debug_frame` and `.eh_frame`. */
export class CallFrames {
  private known?: Description[][];

  constructor(
    private readonly file: DwarfFile,
    private readonly isLive: (range: Range) => boolean,
  ) {}

  rulesAt(pc: number): FrameRules | undefined {
    for (const descriptions of (this.known ??= [this.read(false), this.read(true)])) {
      const description = rangeAt(descriptions, pc);
      if (description) return this.file.guard(`the frame at ${hex(pc)}`, () => runRules(description, pc));
    }
    return undefined;
  }

  private read(isEh: boolean): Description[] {
    const { file } = this;
    const descriptions: Description[] = [];
    file.guard("call frames", () => {
      if (!isEh) readDescriptions(file.section("frame"), descriptions);
      else readDescriptions(file.elf.debugSection("eh_frame"), descriptions, file.elf.section("eh_frame")?.address);
    });
    return descriptions.filter(this.isLive).sort((a, b) => a.address - b.address);
  }
}
