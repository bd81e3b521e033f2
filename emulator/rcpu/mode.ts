import type { RegisterFile } from "../core/register-file";
import { permissionBit } from "../siu/page-table";
import { fieldOf } from "../spec/register";
import { ICCST } from "../spec/registers/cache";
import { MSR } from "../spec/registers/cpu";
import { ICTRL, LCTRL2 } from "../spec/registers/development";
import { Core } from "./core-registers";
import type { Cpu } from "./cpu";

const { PR, FP, LE, SE, BE } = MSR.fields;
/** The clocks added to each instruction while the pipeline is serialised, by ICTRL or by debug mode. */
export const SERIALISED_CLOCKS = 3;

/** MSR[PR] and MSR[FP], which decide what may execute. The JIT packs them into the two low bits of an address. */
export const enum MsrFlags {
  User = 1,
  HasFpu = 2,
}

/** The CPU's settings, decoded once for each burst. Any write that could change one of them ends the burst. */
export class Mode {
  msrFlags = 0;
  littleEndian = false;
  cacheOn = false;
  /** `SERIALISED_CLOCKS` or zero. */
  serialisationClocks = 0;
  /** The on-chip comparators must see each instruction and access. */
  comparatorsOn = false;
  /** The comparators, MSR[SE] or MSR[BE] require the interpreter's slow path. */
  needsSingleStep = false;
  /** The bit that a page-table entry must have for the fast path. Zero sends every access through the bus. */
  fetchPermission = 0;
  loadPermission = 0;
  storePermission = 0;
  private readonly registers: RegisterFile;
  private comparatorsEnabled = false;
  /** The register values that `refreshSettings` last decoded. */
  private ictrl = -1;
  private lctrl2 = -1;
  private iccst = -1;

  constructor(private readonly cpu: Cpu) {
    this.registers = cpu.context.registers;
  }

  /** Call before each burst. The comparators are off in debug mode. */
  refresh(isDebugMode = false): void {
    const { registers } = this;
    if (
      registers.stored(ICTRL) !== this.ictrl ||
      registers.stored(LCTRL2) !== this.lctrl2 ||
      registers.stored(ICCST) !== this.iccst
    )
      this.refreshSettings();
    this.comparatorsOn = this.comparatorsEnabled && !isDebugMode;
    const msr = this.cpu.core[Core.Msr];
    const user = (msr & PR.mask) !== 0;
    this.msrFlags = (user ? MsrFlags.User : 0) | (msr & FP.mask ? MsrFlags.HasFpu : 0);
    this.littleEndian = (msr & LE.mask) !== 0;
    this.needsSingleStep = this.comparatorsOn || (msr & (SE.mask | BE.mask)) !== 0;
    const allowsFastPath = !this.comparatorsOn && !this.littleEndian;
    this.fetchPermission = this.littleEndian ? 0 : permissionBit("fetch", user);
    this.loadPermission = allowsFastPath ? permissionBit("load", user) : 0;
    this.storePermission = allowsFastPath ? permissionBit("store", user) : 0;
  }

  private refreshSettings(): void {
    const { registers, cpu } = this;
    [this.ictrl, this.lctrl2, this.iccst] = [ICTRL, LCTRL2, ICCST].map((register) => registers.stored(register));
    this.cacheOn = cpu.fetcher.cacheOn;
    // 8.8.5: only the values 5 to 7 let the pipeline overlap instructions.
    this.serialisationClocks = fieldOf(ICTRL.fields.ISCT_SER, this.ictrl) < 5 ? SERIALISED_CLOCKS : 0;
    this.comparatorsEnabled = cpu.comparators.enabled;
  }
}
