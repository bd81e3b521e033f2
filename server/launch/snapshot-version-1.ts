// The migration from version 1 snapshots, which are a raw copy of the state's memory. This file is the record of where
// that version kept each piece. It is frozen: no position here may follow from the order of the emulator's present
// tables, or from the order in which its modules are built.
import type { Board, DeviceSpec } from "../../emulator/board/board";
import { sectorsOf } from "../../emulator/board/flash-geometry";
import { statePrefix } from "../../emulator/board/socket";
import { PIN_INDEX, PINS } from "../../emulator/spec/pinout";

const list = (names: string): string[] => names.trim().split(/\s+/);
const numbered = (stem: string, count: number): string[] => Array.from({ length: count }, (_, n) => `${stem}${n}`);

const REGISTER_ORDER = list(`
  SIUMCR MEMMAP SPECADDR SPECMASK CSBTBAR CSBTOR CSBTSBBAR CSBTSBOR CSBAR1 CSOR1 CSBAR2 CSOR2 CSBAR3 CSOR3 CSBAR4 CSOR4
  CSBAR5 CSOR5 CSOR0 CSOR6 CSOR7 CSOR8 CSOR9 CSOR10 CSOR11 SCCR SCLSR PICSR PIT BMCR RSR PORTA PAPAR PORTB PBPAR PORTI
  DDRI PIPAR PORTJ DDRJ PJPAR PORTK DDRK PKPAR PORTL DDRL PLPAR PORTM DDRM PMPAR PCUMCR SWSR SWCR SWR IRQPEND IRQAND
  IRQENABLE PITQIL PQEDGDAT PQPAR SRAMMCR MSR CR XER LR CTR PVR FPSCR FPECR SRR0 SRR1 DAR DSISR SPRG0 SPRG1 SPRG2 SPRG3
  EIE EID NRI TBU TBL DEC ICCST ICADR ICDAT CMPA CMPB CMPC CMPD CMPE CMPF CMPG CMPH ICTRL LCTRL1 LCTRL2 COUNTA COUNTB
  BAR ECR DER DPDR`);

const PIN_ORDER = list(`
  MODCLK DSDI DSCK IRQ0 IRQ1 RESET RESETOUT PDWU CLKOUT ECROUT CR ARETRY BDIP BURST BI BE0 BE1 BE2 BE3 CT0 CT1 CT2 CT3
  CSBOOT CS0 CS1 CS2 CS3 CS4 CS5 CS6 CS7 CS8 CS9 CS10 CS11 WR TS AACK TA TEA BR BG BB DATA31 DATA30 DATA29 DATA28
  DATA27 DATA26 DATA25 DATA24 DATA23 DATA22 DATA21 DATA20 DATA19 DATA18 DATA17 DATA16 DATA15 DATA14 DATA13 DATA12
  DATA11 DATA10 DATA9 DATA8 DATA7 DATA6 DATA5 DATA4 DATA3 DATA2 DATA1 DATA0 ADDR29 ADDR28 ADDR27 ADDR26 ADDR25 ADDR24
  ADDR23 ADDR22 ADDR21 ADDR20 ADDR19 ADDR18 ADDR17 ADDR16 ADDR15 ADDR14 ADDR13 ADDR12 AT0 AT1 PLLL VF0 VF1 VF2 VFLS0
  VFLS1 WP0 WP1 WP2 WP3 WP4 WP5 IRQ2 IRQ3 IRQ4 IRQ5 IRQ6 TCK TMS TDI TRST VDDSN TDO`);

const SHARED_PIN_ORDER = list(`
  CS0 CS1 CS2 CS3 CS4 CS5 CS6 CS7 CS8 CS9 CS10 CS11 ADDR12 ADDR13 ADDR14 ADDR15 BURST TEA AACK TA BE0 BE1 BE2 BE3 AT0
  AT1 TS CT0 CT1 CT2 CT3 BDIP WR PLLL VF0 VF1 VF2 VFLS0 VFLS1 WP0 WP1 WP2 WP3 WP4 WP5 CR BI BR BB BG ARETRY`);

/** These follow the timers of the board's devices. */
const CHIP_TIMER_ORDER = list(`
  buttons.timer clocks.lockTimer timeBase.decrementerTimer pit.timer lowPower.dozeExitTimer lowPower.sleepExitTimer
  reset.countTimer reset.lockTimer reset.modeSampleTimer reset.firstFetchTimer watchdog.timer developmentPort.clockTimer`);

const FRAME_COLUMNS = [...numbered("r", 32), ...list("handler pc msr lr ctr cr open")];
const FRAME_ORDER = numbered("", 32).flatMap((row) => FRAME_COLUMNS.map((column) => `${row}.${column}`));

const WORD = 4;
const DOUBLE = 8;
const TIMER_COUNT = 64;
const MEMORIES_START = 0x1_0000;
const PAGE_SIZE = 4096;
const FLOATING = -1;

function wordBytes(value: number): Buffer {
  const bytes = Buffer.alloc(WORD);
  bytes.writeInt32LE(value);
  return bytes;
}

/** Cuts consecutive arrays out of the state, each aligned as version 1 aligned it, and collects them by name. */
class Splitter {
  constructor(
    private readonly bytes: Buffer,
    readonly pieces: Map<string, Uint8Array>,
    private readonly alignment: number,
    public offset = 0,
  ) {}

  /** The next array, which the caller must name or convert. */
  take(byteLength: number): Buffer {
    const start = this.offset;
    this.offset += Math.ceil(byteLength / this.alignment) * this.alignment;
    return this.bytes.subarray(start, start + byteLength);
  }

  /** The next array is one piece. */
  whole(name: string, byteLength: number): void {
    this.pieces.set(name, this.take(byteLength));
  }

  /** The next arrays are one word each. */
  singleWords(names: string): void {
    for (const name of list(names)) this.whole(name, WORD);
  }

  /** Each element of the next array is a piece. */
  record(name: string, elementSize: number, keys: readonly string[]): void {
    const array = this.take(elementSize * keys.length);
    keys.forEach((key, i) => this.pieces.set(`${name}.${key}`, array.subarray(i * elementSize, (i + 1) * elementSize)));
  }
}

function splitDevice(area: Splitter, spec: DeviceSpec): void {
  const device = statePrefix(spec.name);
  if (spec.type === "flash") {
    area.record(`${device}.command`, WORD, list("mode step bypass suspended unit toggle data"));
    area.whole(`${device}.sectorsToErase`, WORD * Math.ceil(sectorsOf(spec).length / 32));
  } else if (spec.type === "uart16550") {
    const registers = `data interruptEnable fifoControl lineControl modemControl lineStatus modemStatus scratch
      divisorLow divisorHigh sending emptyInterrupt timedOut attended`;
    area.record(`${device}.registers`, WORD, list(registers));
    area.whole(`${device}.input.length`, WORD);
    area.whole(`${device}.input.items`, WORD * 272);
    area.whole(`${device}.fifo.length`, WORD);
    area.whole(`${device}.fifo.items`, WORD * 16);
  }
}

function timersOf({ type, name }: DeviceSpec): string[] {
  const timers =
    type === "flash" ? ["timer"] : type === "uart16550" ? list("transmitTimer receiveTimer timeoutTimer") : [];
  return timers.map((timer) => `${statePrefix(name)}.${timer}`);
}

/** Each output that drives a pin from outside the chip, as the name of its state and the pin, in the order of wiring. */
function driversOf({ devices, debugMode, resetWord }: Board): (readonly [name: string, pin: string])[] {
  const straps = [
    ...(debugMode ? ["DSCK"] : []),
    ...(resetWord === undefined ? [] : ["DSDI", ...numbered("DATA", 32)]),
  ];
  return [
    ...PIN_ORDER.map((pin) => [`pins.user.${pin}`, pin] as const),
    ...devices.flatMap((spec) =>
      spec.type === "uart16550" && spec.irq ? [[`${statePrefix(spec.name)}.irq`, spec.irq] as const] : [],
    ),
    ...devices.flatMap((spec) =>
      spec.type === "button" ? [[`${statePrefix(spec.name)}.output`, spec.pin] as const] : [],
    ),
    ...straps.map((pin) => [`straps.${pin}`, pin] as const),
  ];
}

/** Version 1 had two masks for each pin, with a bit for each driver: those that pull it low, and those that pull it high. */
function splitPinDrivers(area: Splitter, board: Board): void {
  const low = area.take(WORD * PIN_ORDER.length);
  const high = area.take(WORD * PIN_ORDER.length);
  const driverCounts = PIN_ORDER.map(() => 0);
  for (const [name, alias] of driversOf(board)) {
    const pin = PIN_ORDER.indexOf(PINS[PIN_INDEX.get(alias.toUpperCase()) ?? -1].name);
    const bit = 1 << driverCounts[pin]++;
    const level = low.readInt32LE(WORD * pin) & bit ? 0 : high.readInt32LE(WORD * pin) & bit ? 1 : FLOATING;
    area.pieces.set(name, wordBytes(level));
  }
}

function splitRegisterArea(area: Splitter, board: Board): void {
  area.whole("cpu.gpr", WORD * 32);
  area.singleWords("chip.inReset chip.freeze chip.debugEnabled chip.debugMode chip.portsReplaced chip.busOff");
  area.record("time", DOUBLE, list("horizon epochCycles epochClocks epochFraction multiplier divider instants"));
  const timers = [...board.devices.flatMap(timersOf), ...CHIP_TIMER_ORDER];
  for (const timer of timers) area.whole(timer, DOUBLE);
  area.take(DOUBLE * (TIMER_COUNT - timers.length));
  for (const array of list("writer value flagsSeen")) area.record(`registers.${array}`, WORD, REGISTER_ORDER);
  area.record("pins.chip", WORD, PIN_ORDER);
  area.record("pins.boundaryScan", WORD, PIN_ORDER);
  splitPinDrivers(area, board);
  area.record("pins.level", WORD, PIN_ORDER);
  area.singleWords("pins.owner chip.stalls");
  for (const clock of ["timerClock", "peripheralClock"]) {
    area.record(clock, DOUBLE, ["count", "sourceCount"]);
    area.singleWords(`${clock}.closedGates`);
  }

  for (const spec of board.devices) splitDevice(area, spec);
  const buttons = board.devices.filter(({ type }) => type === "button").map(({ name }) => name);
  area.record("buttons.release", DOUBLE, buttons);

  area.record("ports.signal", WORD, SHARED_PIN_ORDER);
  area.singleWords("externalBus.available externalBus.injectedError");
  area.whole("cpu.fpr", DOUBLE * 32);
  area.record("cpu", WORD, list("pc nextPc cr xer lr ctr msr fpscr reservation"));
  area.whole("cpu.instructionCount", DOUBLE);
  area.record("comparators.matched", WORD, list("instruction data dataAddress"));
  area.singleWords("flowTracker.vsync");
  area.whole("cache.words", WORD * 1028);
  area.record("cache", DOUBLE, ["fetches", "fills"]);
  area.whole("cache.tags", WORD * 256);
  area.whole("cache.lru", WORD * 128);
  area.singleWords("cache.burstBuffer exceptions.requests");
  area.record("exceptionFrames", WORD, FRAME_ORDER);
  // Version 1 counted the words in use, not the frames.
  area.pieces.set("exceptionFrames.count", wordBytes(area.take(WORD).readInt32LE() / FRAME_COLUMNS.length));
  area.singleWords("cache.commandsSinceReset clocks.locked clocks.asleep clocks.mode");
  area.record("timeBase.since", DOUBLE, ["timeBase", "decrementer"]);
  area.singleWords("timeBase.counting");
  area.record("timeBase.written", WORD, ["upper", "lower"]);
  area.singleWords("pit.requesting");
  area.whole("pit.since", DOUBLE);
  area.singleWords("lowPower.mode");
  area.record("reset", WORD, list("requested held configurationWord"));
  area.record("watchdog", DOUBLE, list("left since servicedCycle servicedSeconds"));
  area.singleWords("watchdog.halfServiced watchdog.inUse interrupts.request");
  const port = "scanning selfClocked bits header incoming status outgoing latched data instruction job breakpoints";
  area.record("developmentPort", WORD, list(port));
  area.record("jtag", WORD, list("state instruction length"));
  area.whole("jtag.shiftRegister", WORD * 217);
  area.whole("jtag.boundaryLatches", WORD * 217);
}

/** Splits version 1's state into the named pieces of version 2. Throws if its length does not fit the board. */
export function migrateVersion1(bytes: Buffer, board: Board): Map<string, Uint8Array> {
  const pieces = new Map<string, Uint8Array>();
  splitRegisterArea(new Splitter(bytes, pieces, DOUBLE), board);
  const memories = new Splitter(bytes, pieces, PAGE_SIZE, MEMORIES_START);
  for (const spec of board.devices) if ("size" in spec) memories.whole(`${statePrefix(spec.name)}.memory`, spec.size);
  memories.whole("sram.memory", board.sramSize);
  if (memories.offset !== bytes.length) throw new Error("the state does not fit the board");
  return pieces;
}
