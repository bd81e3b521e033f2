import type { Context } from "../../core/context";
import { Line, Signal } from "../../core/signal";
import type { Mnemonic } from "../../spec/instructions";
import { OPERANDS } from "../../spec/operands";
import { ADDRESS_COMPARATORS, DER, ECR, ICTRL, INSTRUCTION_COMPARATORS } from "../../spec/registers/development";

/** What a fetch shows of itself on the bus (8.1.1, 8.1.2). */
export interface Visibility {
  readonly marked: boolean;
  readonly shown: boolean;
}

/** Table 8-3. */
const enum Vf {
  None = 0b000,
  Sequential = 0b001,
  NotTaken = 0b010,
  Vsync = 0b011,
  Exception = 0b100,
  Indirect = 0b101,
  Direct = 0b110,
}

/** Table 8-2. */
const enum Shown {
  All,
  Changes,
  IndirectChanges,
  None,
}

const VFLS_FREEZE = 0b11;

/** 8.1.1.2. */
const LIKE_BRANCHES: readonly Mnemonic[] = ["rfi", "isync", "mtmsr"];
const SPRS_LIKE_BRANCHES = [...INSTRUCTION_COMPARATORS, ...ADDRESS_COMPARATORS, ICTRL, ECR, DER].map(
  (each) => each.writeSpr,
);

/** What VF[0:2] and VFLS[0:1] say of one instruction, exception or change of VSYNC. */
export interface FlowReport {
  readonly cycle: number;
  /** Not on the pins: the address that a trace tool would work out. */
  readonly pc: number;
  readonly vf: number;
  readonly vfls: number;
}

/** Section 8.1. It only describes the run, so all but VSYNC is kept outside the state. */
export class FlowTracker {
  readonly reports = new Signal<FlowReport>();
  readonly vsync: Line;
  /** How the CPU came to its next instruction. */
  private arrival = Vf.Indirect;
  private vsyncChanged = false;
  /** 8.1.2: ISCTL takes effect one instruction late. */
  private policy?: Shown;

  constructor(private readonly context: Context) {
    this.vsync = new Line(context.state, "flowTracker.vsync");
    this.vsync.listen(() => (this.vsyncChanged = true));
    context.inReset.listen(() => this.restart());
  }

  /** Forgets the run so far. The next fetch is marked, so that a trace can start from it. */
  restart(): void {
    this.arrival = Vf.Indirect;
    this.vsyncChanged = false;
    this.policy = undefined;
  }

  beforeFetch(pc: number): Visibility {
    const synchronised = this.vsyncChanged;
    if (synchronised) this.report(pc, Vf.Vsync);
    const latest: Shown = this.context.registers.field(ICTRL.fields.ISCT_SER) & 3;
    const policy = this.policy ?? latest;
    this.policy = latest;
    this.vsyncChanged = false;

    const marked = this.arrival === Vf.Indirect || this.arrival === Vf.Exception || this.arrival === Vf.Vsync;
    const changed = marked || this.arrival === Vf.Direct;
    const byPolicy =
      policy === Shown.All || (policy === Shown.Changes ? changed : policy === Shown.IndirectChanges && marked);
    return { marked, shown: byPolicy || synchronised || (marked && this.vsync.on) };
  }

  /** `taken` is for branches only. */
  afterInstruction(pc: number, mnemonic: Mnemonic, word: number, taken?: boolean): void {
    if (taken !== undefined)
      return this.report(pc, !taken ? Vf.NotTaken : mnemonic === "b" || mnemonic === "bc" ? Vf.Direct : Vf.Indirect);
    const likeBranch =
      LIKE_BRANCHES.includes(mnemonic) ||
      (mnemonic === "mtspr" && SPRS_LIKE_BRANCHES.includes(OPERANDS.SPR.read(word)));
    this.report(pc, likeBranch ? Vf.Indirect : Vf.Sequential);
  }

  afterException(pc: number): void {
    this.report(pc, Vf.Exception);
    if (this.context.debugMode.on) this.report(pc, Vf.None, VFLS_FREEZE);
  }

  /** 8.1.3.3: the `rfi` is reported, unless a change of VSYNC takes its place. */
  afterDebugMode(pc: number): void {
    if (!this.vsyncChanged) this.report(pc, Vf.Indirect);
  }

  private report(pc: number, vf: Vf, vfls = 0): void {
    this.arrival = vf;
    if (this.reports.hasListeners) this.reports.emit({ cycle: this.context.time.cycles, pc, vf, vfls });
  }
}
