import type { Context } from "../../core/context";
import { Line, Signal } from "../../core/signal";
import type { Mnemonic } from "../../spec/instructions";
import { OPERANDS } from "../../spec/operands";
import { ADDRESS_COMPARATORS, DER, ECR, ICTRL, INSTRUCTION_COMPARATORS } from "../../spec/registers/development";

/** How a fetch appears on the external bus. */
export interface FetchVisibility {
  /** 8.1.1: the fetch has the indirect change-of-flow attribute. */
  readonly marked: boolean;
  /** 8.1.2: the fetch makes a show cycle if it is served inside the chip. */
  readonly shown: boolean;
}

/** Table 8-3: the instruction types that the VF[0:2] pins report. */
const enum Vf {
  None = 0b000,
  Sequential = 0b001,
  NotTaken = 0b010,
  Vsync = 0b011,
  Exception = 0b100,
  Indirect = 0b101,
  Direct = 0b110,
}

/** Table 8-2: which fetches make show cycles, as the two low bits of ICTRL[ISCT_SER] select. */
const enum ShowCycles {
  All,
  Changes,
  IndirectChanges,
  None,
}

/** What the VFLS[0:1] pins show while the CPU is in debug mode. */
const VFLS_FREEZE = 0b11;

/** 8.1.1.2: these instructions, and `mtspr` to these SPRs, are reported as if they were indirect branches. */
const INDIRECT_FLOW_MNEMONICS: readonly Mnemonic[] = ["rfi", "isync", "mtmsr"];
const INDIRECT_FLOW_SPRS = [...INSTRUCTION_COMPARATORS, ...ADDRESS_COMPARATORS, ICTRL, ECR, DER].map(
  (each) => each.writeSpr,
);

/** What VF[0:2] and VFLS[0:1] say of one instruction, exception or change of VSYNC. */
export interface FlowReport {
  readonly cycle: number;
  /** The pins do not carry this. It is the address that a trace tool would reconstruct. */
  readonly pc: number;
  readonly vf: number;
  readonly vfls: number;
}

/**
 * Section 8.1 of the manual: program flow tracking, which tells a trace tool how the CPU reached each instruction. It
 * cannot affect the run, so checkpoints hold only VSYNC.
 */
export class FlowTracker {
  readonly reports = new Signal<FlowReport>();
  /** While this is asserted, every marked fetch makes a show cycle, so that a trace tool can synchronise. */
  readonly vsync: Line;
  /** The last report, which tells how the CPU reached its next instruction. */
  private lastVf = Vf.Indirect;
  private vsyncChanged = false;
  /** 8.1.2: what ICTRL[ISCT_SER] selected at the previous fetch. A change takes effect one instruction late. */
  private previousPolicy?: ShowCycles;

  constructor(private readonly context: Context) {
    this.vsync = new Line(context.state, "flowTracker.vsync");
    this.vsync.listen(() => (this.vsyncChanged = true));
    context.inReset.listen(() => this.restart());
  }

  /** Forgets the run so far. The next fetch is marked, so that a trace can start from it. */
  restart(): void {
    this.lastVf = Vf.Indirect;
    this.vsyncChanged = false;
    this.previousPolicy = undefined;
  }

  beforeFetch(pc: number): FetchVisibility {
    const isVsyncEdge = this.vsyncChanged;
    if (isVsyncEdge) this.report(pc, Vf.Vsync);
    const latest: ShowCycles = this.context.registers.field(ICTRL.fields.ISCT_SER) & 3;
    const policy = this.previousPolicy ?? latest;
    this.previousPolicy = latest;
    this.vsyncChanged = false;

    const marked = this.lastVf === Vf.Indirect || this.lastVf === Vf.Exception || this.lastVf === Vf.Vsync;
    const flowChanged = marked || this.lastVf === Vf.Direct;
    const byPolicy =
      policy === ShowCycles.All ||
      (policy === ShowCycles.Changes ? flowChanged : policy === ShowCycles.IndirectChanges && marked);
    return { marked, shown: byPolicy || isVsyncEdge || (marked && this.vsync.asserted) };
  }

  /** `taken` is undefined unless the instruction is a branch. */
  afterInstruction(pc: number, mnemonic: Mnemonic, word: number, taken?: boolean): void {
    if (taken === false) return this.report(pc, Vf.NotTaken);
    if (taken) return this.report(pc, mnemonic === "b" || mnemonic === "bc" ? Vf.Direct : Vf.Indirect);
    const likeBranch =
      INDIRECT_FLOW_MNEMONICS.includes(mnemonic) ||
      (mnemonic === "mtspr" && INDIRECT_FLOW_SPRS.includes(OPERANDS.SPR.read(word)));
    this.report(pc, likeBranch ? Vf.Indirect : Vf.Sequential);
  }

  afterException(pc: number): void {
    this.report(pc, Vf.Exception);
    if (this.context.debugMode.asserted) this.report(pc, Vf.None, VFLS_FREEZE);
  }

  /** 8.1.3.3: the `rfi` is reported, unless a change of VSYNC takes its place. */
  afterDebugMode(pc: number): void {
    if (!this.vsyncChanged) this.report(pc, Vf.Indirect);
  }

  private report(pc: number, vf: Vf, vfls = 0): void {
    this.lastVf = vf;
    if (this.reports.hasListeners) this.reports.emit({ cycle: this.context.time.cycles, pc, vf, vfls });
  }
}
