import type { Field } from "./register";
import { ECR } from "./registers/development";

export interface Exception {
  readonly name: string;
  /** The offset of the handler in the vector table (Table 3-20). */
  readonly vector: number;
  /**
   * The exception's bit in ECR, the exception cause register. DER's bit in the same position sends it to debug mode.
   */
  readonly flag: Field;
}

const exception = (vector: number, name: string, flag: Field): Exception => ({ vector, name, flag });
const flags = ECR.fields;

export const RESET_VECTOR = 0x100;

/**
 * Every exception but reset, each written as `exception(vector offset, name for messages, ECR bit)`. The CPU takes
 * exceptions from this table, and the debugger and the views name them from it. The chip has no address translation, so
 * it never takes the exceptions at 0x300 and 0x400.
 */
export const EXCEPTIONS = {
  machineCheck: exception(0x200, "machine check", flags.MCE),
  external: exception(0x500, "external interrupt", flags.EXTI),
  alignment: exception(0x600, "alignment", flags.ALE),
  program: exception(0x700, "program", flags.PRE),
  fpUnavailable: exception(0x800, "floating-point unavailable", flags.FPUVE),
  decrementer: exception(0x900, "decrementer", flags.DECE),
  systemCall: exception(0xc00, "system call", flags.SYSE),
  trace: exception(0xd00, "trace", flags.TR),
  fpAssist: exception(0xe00, "floating-point assist", flags.FPASE),
  softwareEmulation: exception(0x1000, "software emulation", flags.SEE),
  dataBreakpoint: exception(0x1c00, "data breakpoint", flags.LBRK),
  instructionBreakpoint: exception(0x1d00, "instruction breakpoint", flags.IBRK),
  maskableBreakpoint: exception(0x1e00, "maskable external breakpoint", flags.EBRK),
  nonMaskableBreakpoint: exception(0x1f00, "non-maskable external breakpoint", flags.DPI),
};

/** The bits in the upper half of SRR1 that tell a handler why a machine check or a program exception was taken. */
export const SRR1_REASONS = {
  fetchError: 0x4000_0000,
  floatingPoint: 0x0010_0000,
  privilege: 0x0004_0000,
  trap: 0x0002_0000,
} as const;
