import type { CauseKind, Report } from "../../../emulator/core/causes";
import type { Machine } from "../../../emulator/machine";
import { type Exception, EXCEPTIONS } from "../../../emulator/spec/exceptions";
import { RESET_SOURCES } from "../../../emulator/spec/reset-sources";

/** A kind of event that the user can choose to stop at. */
interface Filter {
  readonly id: string;
  readonly label: string;
  readonly isDefault: boolean;
}

export interface Alarm {
  readonly kind: "fault";
  readonly report: Report;
  readonly title?: string;
  /** The CPU has gone to a vector for it. */
  readonly isException?: boolean;
}

const FAULTS = ["machineCheck", "alignment", "program", "fpUnavailable", "softwareEmulation"];
const capitalised = (text: string): string => text[0].toUpperCase() + text.slice(1);
const idOf = (key: string): string => (key.endsWith("Breakpoint") ? "breakpoint" : key);

const EXCEPTION_IDS = new Map<Exception, string>(Object.entries(EXCEPTIONS).map(([key, each]) => [each, idOf(key)]));
const REPORT_IDS: Partial<Record<CauseKind, string>> = {
  checkstop: "checkstop",
  "hung-bus": "checkstop",
  "no-handler": "unhandled",
};

export const FILTERS: readonly Filter[] = [
  ...Object.entries(EXCEPTIONS)
    .filter(([key]) => idOf(key) === key)
    .map(([id, { name }]) => ({ id, label: capitalised(name), isDefault: FAULTS.includes(id) })),
  { id: "breakpoint", label: "The chip's own breakpoints", isDefault: false },
  { id: "unhandled", label: "Exception with no handler", isDefault: true },
  { id: "checkstop", label: "Checkstop or hung bus", isDefault: true },
  ...Object.entries(RESET_SOURCES).map(([source, { name }]) => ({
    id: `${source}Reset`,
    label: `Reset by ${name}`,
    isDefault: source !== "external" && source !== "jtag",
  })),
  { id: "warning", label: "The emulator's warnings", isDefault: false },
];

/** Stops the chip at the exceptions, resets and warnings that the user has chosen. */
export class ExceptionBreakpoints {
  enabled = new Set(FILTERS.filter(({ isDefault }) => isDefault).map(({ id }) => id));
  /** How many resets have been asked for. */
  resets = 0;
  private machine?: Machine;
  private raised?: Alarm;

  bindTo(machine: Machine): void {
    this.machine = machine;
    this.raised = undefined;
    machine.debug.onException((taken) => {
      const { exception, kind } = taken;
      const id = EXCEPTION_IDS.get(exception) ?? "checkstop";
      const isExplained = kind === "no-handler" && this.raised?.report.kind === kind;
      if (!isExplained && !this.enabled.has(id)) return;
      if (!isExplained) this.raise(taken, `${capitalised(exception.name)}${id === "external" ? "" : " exception"}`);
      this.raised &&= { ...this.raised, isException: true };
    });
  }

  onReport(report: Report, isNew: boolean): void {
    const { kind, source } = report;
    if (source) {
      this.resets++;
      this.machine?.requestYield();
    }
    const id = source ? `${source}Reset` : REPORT_IDS[kind];
    if (id && this.enabled.has(id)) this.raise(report, source && "Reset");
    else if (isNew && !this.raised && this.enabled.has("warning")) this.raise(report, "Warning");
  }

  /** What the last instructions raised. */
  takePending(): Alarm | undefined {
    const { raised } = this;
    this.raised = undefined;
    return raised;
  }

  private raise(report: Report, title?: string): void {
    this.raised = { kind: "fault", report, title };
    this.machine?.requestYield();
  }
}
