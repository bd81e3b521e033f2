import type { RegisterFile } from "../core/register-file";
import { permission } from "../siu/page-table";
import { fieldOf } from "../spec/register";
import { ICCST } from "../spec/registers/cache";
import { MSR } from "../spec/registers/cpu";
import { ICTRL, LCTRL2 } from "../spec/registers/development";
import { Core } from "./core-registers";
import type { Cpu } from "./cpu";

const { PR, FP, LE, SE, BE } = MSR.fields;
export const SERIALISED_CLOCKS = 3;

/** The parts of MSR that decide which instructions can run. They fit in the low bits of an address. */
export const enum Rights {
  User = 1,
  HasFpu = 2,
}

/** What holds for a burst. Whatever changes any of it ends the burst. */
export class Mode {
  rights = 0;
  littleEndian = false;
  cacheOn = false;
  serialisation = 0;
  /** The chip's own comparators are on. */
  watched = false;
  /** They or the trace bits need to see each instruction. */
  isStepped = false;
  /** The page bit that an access needs to take the short way; zero sends every access the long way. */
  fetchBit = 0;
  loadBit = 0;
  storeBit = 0;
  private readonly registers: RegisterFile;
  private compares = false;
  /** The values that the settings were worked out from. */
  private ictrl = -1;
  private lctrl2 = -1;
  private iccst = -1;

  constructor(private readonly cpu: Cpu) {
    this.registers = cpu.context.registers;
  }

  /** In debug mode the comparators see nothing. */
  takeUp(isDebugMode = false): void {
    const { registers } = this;
    if (
      registers.stored(ICTRL) !== this.ictrl ||
      registers.stored(LCTRL2) !== this.lctrl2 ||
      registers.stored(ICCST) !== this.iccst
    )
      this.takeUpSettings();
    this.watched = this.compares && !isDebugMode;
    const msr = this.cpu.core[Core.Msr];
    const user = (msr & PR.mask) !== 0;
    this.rights = (user ? Rights.User : 0) | (msr & FP.mask ? Rights.HasFpu : 0);
    this.littleEndian = (msr & LE.mask) !== 0;
    this.isStepped = this.watched || (msr & (SE.mask | BE.mask)) !== 0;
    const isPlain = !this.watched && !this.littleEndian;
    this.fetchBit = this.littleEndian ? 0 : permission("fetch", user);
    this.loadBit = isPlain ? permission("load", user) : 0;
    this.storeBit = isPlain ? permission("store", user) : 0;
  }

  private takeUpSettings(): void {
    const { registers, cpu } = this;
    [this.ictrl, this.lctrl2, this.iccst] = [ICTRL, LCTRL2, ICCST].map((register) => registers.stored(register));
    this.cacheOn = cpu.fetcher.cacheOn;
    // 8.8.5: only the values 5 to 7 let the pipeline overlap instructions.
    this.serialisation = fieldOf(ICTRL.fields.ISCT_SER, this.ictrl) < 5 ? SERIALISED_CLOCKS : 0;
    this.compares = cpu.comparators.active;
  }
}
