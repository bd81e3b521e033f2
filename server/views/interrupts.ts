import type { Machine } from "../../emulator/machine";
import { levelOfPin } from "../../emulator/pcu/interrupt-controller";
import { Use } from "../../emulator/pcu/port-q";
import { INTERRUPT_PINS } from "../../emulator/spec/pin-groups";
import { PQPAR } from "../../emulator/spec/registers/pcu";
import { listed, type Row } from "./row";

interface Source {
  readonly label: string;
  readonly details?: string;
  readonly level?: number;
  readonly isPending: boolean;
  /** The fields that must be set for it to reach the CPU. */
  readonly gates?: readonly string[];
  readonly isUnused?: boolean;
}

function sourceRow(machine: Machine, { label, details, level, isPending, gates = [], isUnused }: Source): Row {
  if (isUnused) return { label, description: "not an interrupt", icon: "circle-slash", colour: "disabledForeground" };
  const own = [...gates, ...(level === undefined ? [] : [`IRQENABLE.L${level}`])];
  const shut = (fields: string[]): string[] =>
    fields.filter((field) => !machine.peek(field)).map((field) => `${field.replace(".", "[")}] = 0`);
  const blocks = shut([...own, "MSR.EE"]);
  const state = !isPending
    ? shut(own).length > 0
      ? "disabled"
      : "enabled"
    : blocks.length > 0
      ? `pending, blocked by ${blocks.join(" and ")}`
      : "pending";
  const description = listed(state, level !== undefined && `level ${level}`, details);
  const look = isPending
    ? { icon: "bell-dot", colour: "list.warningForeground" }
    : { icon: state === "enabled" ? "bell" : "bell-slash" };
  return { label, description, tooltip: description, ...look };
}

export function interruptRows(machine: Machine): Row[] {
  const { registers, portQ, cpu, board } = machine;
  const pins = INTERRUPT_PINS.map((label, n): Source => {
    const use = machine.peek(`PQPAR.PQPA${n}`);
    const sense = PQPAR.fields[`PQEDGE${n}`];
    const wired = board.devices.filter(
      (device) => ("irq" in device ? device.irq : "pin" in device && device.pin) === label,
    );
    return {
      label,
      details: listed(
        use === Use.ToCpu && "straight to the CPU",
        sense.values?.[registers.field(sense)]?.replace("level", "while low"),
        ...wired.map(({ name }) => name),
      ),
      level: use === Use.ToController ? levelOfPin(registers, n) : undefined,
      isPending: (portQ.requests(use) & (1 << n)) !== 0,
      isUnused: use < Use.ToCpu,
    };
  });
  const sources: Source[] = [
    {
      label: "Decrementer",
      isPending: machine.debug.isDecrementerPending,
      details: machine.peek("SCCR.DCE") ? undefined : "stopped",
    },
    {
      label: "Periodic timer",
      level: machine.peek("PITQIL.PITIRQL"),
      isPending: machine.peek("PICSR.PS") > 0,
      gates: ["PICSR.PIE"],
    },
    ...pins,
  ];
  const isOpen = machine.peek("MSR.EE") > 0;
  return [
    {
      label: "CPU",
      description: `${isOpen ? "takes" : "holds off"} interrupts: MSR[EE] = ${Number(isOpen)}`,
      icon: "chip",
    },
    ...sources.map((source) => sourceRow(machine, source)),
  ];
}
