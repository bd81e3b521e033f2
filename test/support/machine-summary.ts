import { createHash } from "node:crypto";
import { PINS } from "../../emulator/spec/pinout";
import { REGISTERS } from "../../emulator/spec/registers";

const hex = (value) => (value >>> 0).toString(16);
const words = (array) => [...array].map(hex).join(" ");
const sha1 = (bytes) => createHash("sha1").update(bytes).digest("hex");

/** Registers, memory and time: what two runs of one program must agree on. It does not depend on the state's layout. */
export function summarizeCpuAndMemory(machine, expected) {
  const { cpu, state, time } = machine;
  const memory = ({ offset }, size) => sha1(state.bytes.subarray(offset, offset + size));
  const stored = machine.wired.devices.filter(({ storage }) => storage);
  return {
    cycles: time.cycles,
    seconds: time.seconds,
    pc: hex(cpu.pc),
    gpr: words(cpu.gpr),
    fpr: words(cpu.fprWords),
    // Only the registers in the `expected` summary, so that a register can be added to the chip.
    registers: expected.registers.replace(/(\w+)=\w+/g, (_all, name) => `${name}=${hex(machine.peek(name))}`),
    sram: memory(cpu.bus.sram, machine.board.sramSize),
    memories: Object.fromEntries(stored.map(({ wiring, storage, size }) => [wiring.name, memory(storage, size)])),
  };
}

/** As `summarizeCpuAndMemory`, with the timers, cache, pins and devices too. */
export function summarizeMachine(machine, expected) {
  const { cpu, pins, registers } = machine;
  const { events, deadlines } = machine.context.scheduler;
  const pinsWhere = (test) =>
    PINS.map(({ name }) => name)
      .filter(test)
      .sort()
      .join(" ");
  const queued = (queue) => queue && words(queue.items.subarray(0, queue.length));
  const summarizeDevice = (device) => ({
    firstBytes: words(Array.from({ length: 8 }, (_, offset) => device.peek(offset))),
    flashMode: device.mode,
    sectorsToErase: device.sectorsToErase && words(device.sectorsToErase),
    input: queued((device.receiver ?? device).input),
    fifo: queued((device.receiver ?? device).fifo),
  });
  const summary = {
    ...summarizeCpuAndMemory(machine, expected),
    lastWriters: REGISTERS.filter((register) => registers.lastWriter(register) !== undefined)
      .map((register) => `${register.name}=${hex(registers.lastWriter(register))}`)
      .sort()
      .join(" "),
    timers: Object.fromEntries(events.map(({ name }, i) => [name, deadlines[i]]).filter(([, at]) => at < Infinity)),
    cacheLines: machine.debug.cacheLines().map(Object.values).join(" "),
    cacheWords: sha1(cpu.cache.words),
    exceptionFrames: machine.debug.exceptionFrames.map(({ handler, pc, gpr }) => words([handler, pc, ...gpr])),
    highPins: pinsWhere((name) => pins.level(name)),
    drivenPins: pinsWhere((name) => pins.isDriven(name)),
    leds: machine.leds,
    pressed: machine.board.devices
      .filter(({ type, name }) => type === "button" && machine.isPressed(name))
      .map(({ name }) => name),
    devices: Object.fromEntries(machine.wired.devices.map((device) => [device.wiring.name, summarizeDevice(device)])),
  };
  // Leaves out the keys that do not apply, as a JSON file does.
  return JSON.parse(JSON.stringify(summary));
}
