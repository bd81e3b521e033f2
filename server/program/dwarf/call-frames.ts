// Call frame information, or CFI (DWARF 5, section 6.4): the rules for unwinding one frame from any address. The rules
// start from the canonical frame address (CFA), which is the value that the stack pointer had in the caller.
import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { findRangeAt } from "../binary-search";
import { ByteReader } from "../byte-reader";
import { CfaOp, DwarfRegister, normalizeRegister, PointerEncoding } from "./constants";
import type { DwarfFile } from "./file";
import type { AddressRange } from "./lists";

/**
 * How to recover the value that a register had in the caller. An `offset` from the CFA or an `expression` gives the
 * address at which the value was saved; or, with `isValue`, the value itself.
 */
export type RegisterRule =
  | { readonly kind: "undefined" | "same" }
  | { readonly kind: "offset"; readonly offset: number; readonly isValue?: boolean }
  | { readonly kind: "register"; readonly register: number }
  | { readonly kind: "expression"; readonly expression: Uint8Array; readonly isValue?: boolean };

/** One row of the CFI table. */
export interface UnwindRules {
  /** The CFA is the result of `expression` if there is one, and otherwise `register` plus `offset`. */
  cfa: { readonly register: number; readonly offset: number; readonly expression?: Uint8Array };
  /** By DWARF register number. A register without a rule is unchanged. */
  registers: Map<number, RegisterRule>;
  readonly returnAddressRegister: number;
}

/** A common information entry: what several FDEs share. */
interface Cie {
  readonly codeAlignmentFactor: number;
  readonly dataAlignmentFactor: number;
  readonly returnAddressRegister: number;
  readonly pointerEncoding: number;
  readonly hasAugmentationData: boolean;
  readonly initialInstructions: Uint8Array;
}

/** A frame description entry: the rules for one range of code, usually a function. */
interface Fde extends AddressRange {
  readonly cie: Cie;
  readonly instructions: Uint8Array;
}

// The value after an entry's length marks the entry as a CIE if it is this ID. In an FDE, it points to the CIE.
const DEBUG_FRAME_CIE_ID = 0xffff_ffff;
const EH_FRAME_CIE_ID = 0;

const PRIMARY_OPCODE_MASK = 0xc0;
const INLINE_OPERAND_MASK = 0x3f;

function readEncodedPointer(reader: ByteReader, encoding: number): number {
  const isSigned = (encoding & PointerEncoding.Signed) !== 0;
  switch (encoding & PointerEncoding.FormatMask) {
    case PointerEncoding.Uleb128:
      return reader.leb(isSigned);
    case PointerEncoding.Udata2:
      return isSigned ? reader.s16() : reader.u16();
    case PointerEncoding.Udata8:
      return Number(BigInt.asUintN(32, reader.bigUnsigned(8)));
    default:
      return reader.u32();
  }
}

function readCie(section: ByteReader): Cie {
  const reader = section.subReader(section.u32());
  reader.u32(); // CIE_id
  const version = reader.u8();
  const augmentation = reader.string();
  if (augmentation === "eh") reader.u32(); // Old versions of GCC put a pointer to exception data here.
  if (version >= 4) reader.take(2); // address_size, segment_selector_size
  const codeAlignmentFactor = reader.uleb();
  const dataAlignmentFactor = reader.sleb();
  const returnAddressRegister = normalizeRegister(version === 1 ? reader.u8() : reader.uleb());

  // After a "z", each letter announces a field. Only "R", the encoding of the FDEs' addresses, matters here; "P" (the
  // personality routine) and "L" (the encoding of language-specific data) serve C++ exceptions.
  const hasAugmentationData = augmentation.startsWith("z");
  const augmentationData = reader.subReader(hasAugmentationData ? reader.uleb() : 0);
  let pointerEncoding: number = PointerEncoding.Absptr;
  for (const letter of hasAugmentationData ? augmentation : "") {
    if (letter === "R") pointerEncoding = augmentationData.u8();
    else if (letter === "P") readEncodedPointer(augmentationData, augmentationData.u8());
    else if (letter === "L") augmentationData.u8();
  }
  return {
    codeAlignmentFactor,
    dataAlignmentFactor,
    returnAddressRegister,
    pointerEncoding,
    hasAugmentationData,
    initialInstructions: reader.rest(),
  };
}

/**
 * Appends a section's FDEs to `fdes`. The section is `.debug_frame`, unless `ehFrameAddress` gives the load address of
 * `.eh_frame`, which that section's PC-relative pointers depend on.
 */
function readFdes(bytes: Uint8Array, fdes: Fde[], ehFrameAddress?: number): void {
  const isEhFrame = ehFrameAddress !== undefined;
  const sectionName = isEhFrame ? ".eh_frame" : ".debug_frame";
  const cies = new Map<number, Cie>();
  for (const section = new ByteReader(bytes, sectionName); !section.done;) {
    const length = section.u32();
    if (length === 0) continue;
    const ciePointerOffset = section.offset;
    const reader = section.subReader(length);
    const ciePointer = reader.u32();
    if (ciePointer === (isEhFrame ? EH_FRAME_CIE_ID : DEBUG_FRAME_CIE_ID)) continue;
    const cieOffset = isEhFrame ? ciePointerOffset - ciePointer : ciePointer;
    const cie = cies.get(cieOffset) ?? readCie(new ByteReader(bytes, sectionName, cieOffset));
    cies.set(cieOffset, cie);

    // A PC-relative pointer counts from its own address, which is just after the CIE pointer.
    const { pointerEncoding } = cie;
    const isPcRelative = (pointerEncoding & PointerEncoding.ApplicationMask) === PointerEncoding.Pcrel;
    const base = isPcRelative ? (ehFrameAddress ?? 0) + ciePointerOffset + 4 : 0;
    const address = (base + readEncodedPointer(reader, pointerEncoding)) >>> 0;
    const end = address + readEncodedPointer(reader, pointerEncoding);
    if (cie.hasAugmentationData) reader.take(reader.uleb());
    fdes.push({ address, end, cie, instructions: reader.rest() });
  }
}

/** Executes an FDE's call frame instructions to build the row of the CFI table for one address. */
class CfiInterpreter {
  private rules: UnwindRules;
  /** The address from which the instructions now being executed apply. */
  private location: number;
  /** The rules as the CIE left them, which DW_CFA_restore goes back to. */
  private initialRules = new Map<number, RegisterRule>();
  private readonly rememberedStates: UnwindRules[] = [];

  constructor(private readonly fde: Fde) {
    const { returnAddressRegister } = fde.cie;
    this.rules = { cfa: { register: DwarfRegister.Sp, offset: 0 }, registers: new Map(), returnAddressRegister };
    this.location = fde.address;
  }

  runTo(pc: number): UnwindRules {
    this.executeUpTo(pc, this.fde.cie.initialInstructions);
    this.initialRules = new Map(this.rules.registers);
    this.executeUpTo(pc, this.fde.instructions);
    return this.rules;
  }

  private executeUpTo(pc: number, instructions: Uint8Array): void {
    const reader = new ByteReader(instructions, "a frame description entry");
    while (!reader.done && this.location <= pc) this.executeInstruction(reader);
  }

  private executeInstruction(reader: ByteReader): void {
    const { rules } = this;
    const byte = reader.u8();
    const opcode = byte & PRIMARY_OPCODE_MASK || byte;
    const inlineOperand = byte & INLINE_OPERAND_MASK;
    const readBlock = (): Uint8Array => reader.take(reader.uleb());
    const readFactoredOffset = (isSigned: boolean): number => reader.leb(isSigned) * this.fde.cie.dataAlignmentFactor;
    switch (opcode) {
      case CfaOp.SetLoc:
        this.location = reader.u32();
        return;
      case CfaOp.AdvanceLoc:
        return this.advance(inlineOperand);
      case CfaOp.AdvanceLoc1:
        return this.advance(reader.u8());
      case CfaOp.AdvanceLoc2:
        return this.advance(reader.u16());
      case CfaOp.AdvanceLoc4:
        return this.advance(reader.u32());

      case CfaOp.DefCfa:
        rules.cfa = { register: reader.uleb(), offset: reader.uleb() };
        return;
      case CfaOp.DefCfaSf:
        rules.cfa = { register: reader.uleb(), offset: readFactoredOffset(true) };
        return;
      case CfaOp.DefCfaRegister:
        rules.cfa = { register: reader.uleb(), offset: rules.cfa.offset };
        return;
      case CfaOp.DefCfaOffset:
        rules.cfa = { ...rules.cfa, offset: reader.uleb() };
        return;
      case CfaOp.DefCfaOffsetSf:
        rules.cfa = { ...rules.cfa, offset: readFactoredOffset(true) };
        return;
      case CfaOp.DefCfaExpression:
        rules.cfa = { ...rules.cfa, expression: readBlock() };
        return;

      case CfaOp.Undefined:
        return this.setRule(reader.uleb(), { kind: "undefined" });
      case CfaOp.SameValue:
        return this.setRule(reader.uleb(), { kind: "same" });
      case CfaOp.Offset:
        return this.setRule(inlineOperand, { kind: "offset", offset: readFactoredOffset(false) });
      case CfaOp.OffsetExtended:
        return this.setRule(reader.uleb(), { kind: "offset", offset: readFactoredOffset(false) });
      case CfaOp.OffsetExtendedSf:
        return this.setRule(reader.uleb(), { kind: "offset", offset: readFactoredOffset(true) });
      case CfaOp.GnuNegativeOffsetExtended:
        return this.setRule(reader.uleb(), { kind: "offset", offset: -readFactoredOffset(false) });
      case CfaOp.ValOffset:
        return this.setRule(reader.uleb(), { kind: "offset", offset: readFactoredOffset(false), isValue: true });
      case CfaOp.ValOffsetSf:
        return this.setRule(reader.uleb(), { kind: "offset", offset: readFactoredOffset(true), isValue: true });
      case CfaOp.Register:
        return this.setRule(reader.uleb(), { kind: "register", register: normalizeRegister(reader.uleb()) });
      case CfaOp.Expression:
        return this.setRule(reader.uleb(), { kind: "expression", expression: readBlock() });
      case CfaOp.ValExpression:
        return this.setRule(reader.uleb(), { kind: "expression", expression: readBlock(), isValue: true });
      case CfaOp.Restore:
        return this.restoreRule(inlineOperand);
      case CfaOp.RestoreExtended:
        return this.restoreRule(reader.uleb());

      case CfaOp.RememberState:
        this.rememberedStates.push({ ...rules, registers: new Map(rules.registers) });
        return;
      case CfaOp.RestoreState:
        this.rules = this.rememberedStates.pop() ?? rules;
        return;
      case CfaOp.GnuArgsSize:
        return reader.skipLebs(1);
      case CfaOp.Nop:
        return;
      default:
        throw new InputError(`the call frame instruction ${hex(opcode, 2)} is unknown`);
    }
  }

  private advance(delta: number): void {
    this.location += delta * this.fde.cie.codeAlignmentFactor;
  }

  private setRule(register: number, rule: RegisterRule): void {
    this.rules.registers.set(normalizeRegister(register), rule);
  }

  private restoreRule(register: number): void {
    this.setRule(register, this.initialRules.get(normalizeRegister(register)) ?? { kind: "same" });
  }
}

/** The CFI of one ELF file. `.debug_frame` is searched first, and then `.eh_frame`. */
export class CallFrameInfo {
  /** For each of the two sections, its FDEs sorted by address. */
  private cachedFdes?: Fde[][];

  constructor(
    private readonly file: DwarfFile,
    /** False for the range of a function that the linker has discarded. */
    private readonly isLive: (range: AddressRange) => boolean,
  ) {}

  rulesAt(pc: number): UnwindRules | undefined {
    this.cachedFdes ??= [this.readSection("debug_frame"), this.readSection("eh_frame")];
    for (const fdes of this.cachedFdes) {
      const fde = findRangeAt(fdes, pc);
      if (fde) return this.file.guard(`the frame at ${hex(pc)}`, () => new CfiInterpreter(fde).runTo(pc));
    }
    return undefined;
  }

  private readSection(name: "debug_frame" | "eh_frame"): Fde[] {
    const { file } = this;
    const fdes: Fde[] = [];
    file.guard("call frames", () => {
      if (name === "debug_frame") readFdes(file.section("frame"), fdes);
      else readFdes(file.elf.debugSection(name), fdes, file.elf.section(name)?.address);
    });
    return fdes.filter(this.isLive).sort((a, b) => a.address - b.address);
  }
}
