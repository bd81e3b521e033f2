// Migrates version 1 snapshots, which hold a raw copy of the emulator's state memory, to the named pieces of version 2.
//
// This file is the only record of version 1's layout, and is frozen. Every string in it, every size and the order of
// the calls are part of a file format, and must not follow renames in the emulator. Nor may any position be derived
// from the emulator's present tables, or from the order in which its modules are built.
import type { Board, DeviceSpec } from "../../emulator/board/board";
import { sectorsOf } from "../../emulator/board/flash-geometry";
import { statePrefix } from "../../emulator/board/socket";
import { PIN_INDEX, PINS } from "../../emulator/spec/pinout";

const splitNames = (names: string): string[] => names.trim().split(/\s+/);
/** `numbered("r", 3)` gives r0, r1 and r2. */
const numbered = (stem: string, count: number): string[] => Array.from({ length: count }, (_, n) => `${stem}${n}`);

const REGISTER_ORDER = splitNames(`
  SIUMCR MEMMAP SPECADDR SPECMASK CSBTBAR CSBTOR CSBTSBBAR CSBTSBOR CSBAR1 CSOR1 CSBAR2 CSOR2 CSBAR3 CSOR3 CSBAR4 CSOR4
  CSBAR5 CSOR5 CSOR0 CSOR6 CSOR7 CSOR8 CSOR9 CSOR10 CSOR11 SCCR SCLSR PICSR PIT BMCR RSR PORTA PAPAR PORTB PBPAR PORTI
  DDRI PIPAR PORTJ DDRJ PJPAR PORTK DDRK PKPAR PORTL DDRL PLPAR PORTM DDRM PMPAR PCUMCR SWSR SWCR SWR IRQPEND IRQAND
  IRQENABLE PITQIL PQEDGDAT PQPAR SRAMMCR MSR CR XER LR CTR PVR FPSCR FPECR SRR0 SRR1 DAR DSISR SPRG0 SPRG1 SPRG2 SPRG3
  EIE EID NRI TBU TBL DEC ICCST ICADR ICDAT CMPA CMPB CMPC CMPD CMPE CMPF CMPG CMPH ICTRL LCTRL1 LCTRL2 COUNTA COUNTB
  BAR ECR DER DPDR`);

const PIN_ORDER = splitNames(`
  MODCLK DSDI DSCK IRQ0 IRQ1 RESET RESETOUT PDWU CLKOUT ECROUT CR ARETRY BDIP BURST BI BE0 BE1 BE2 BE3 CT0 CT1 CT2 CT3
  CSBOOT CS0 CS1 CS2 CS3 CS4 CS5 CS6 CS7 CS8 CS9 CS10 CS11 WR TS AACK TA TEA BR BG BB DATA31 DATA30 DATA29 DATA28
  DATA27 DATA26 DATA25 DATA24 DATA23 DATA22 DATA21 DATA20 DATA19 DATA18 DATA17 DATA16 DATA15 DATA14 DATA13 DATA12
  DATA11 DATA10 DATA9 DATA8 DATA7 DATA6 DATA5 DATA4 DATA3 DATA2 DATA1 DATA0 ADDR29 ADDR28 ADDR27 ADDR26 ADDR25 ADDR24
  ADDR23 ADDR22 ADDR21 ADDR20 ADDR19 ADDR18 ADDR17 ADDR16 ADDR15 ADDR14 ADDR13 ADDR12 AT0 AT1 PLLL VF0 VF1 VF2 VFLS0
  VFLS1 WP0 WP1 WP2 WP3 WP4 WP5 IRQ2 IRQ3 IRQ4 IRQ5 IRQ6 TCK TMS TDI TRST VDDSN TDO`);

/** The pins that are either a bus signal or a bit of an I/O port. */
const SHARED_PIN_ORDER = splitNames(`
  CS0 CS1 CS2 CS3 CS4 CS5 CS6 CS7 CS8 CS9 CS10 CS11 ADDR12 ADDR13 ADDR14 ADDR15 BURST TEA AACK TA BE0 BE1 BE2 BE3 AT0
  AT1 TS CT0 CT1 CT2 CT3 BDIP WR PLLL VF0 VF1 VF2 VFLS0 VFLS1 WP0 WP1 WP2 WP3 WP4 WP5 CR BI BR BB BG ARETRY`);

/** The chip's own timers, which come after the timers of the board's devices. */
const CHIP_TIMER_ORDER = splitNames(`
  buttons.timer clocks.lockTimer timeBase.decrementerTimer pit.timer lowPower.dozeExitTimer lowPower.sleepExitTimer
  reset.countTimer reset.lockTimer reset.modeSampleTimer reset.firstFetchTimer watchdog.timer
  developmentPort.clockTimer`);

// The exception frames are a table of 32 rows, stored row by row.
const FRAME_COLUMNS = [...numbered("r", 32), ...splitNames("handler pc msr lr ctr cr open")];
const FRAME_ORDER = numbered("", 32).flatMap((row) => FRAME_COLUMNS.map((column) => `${row}.${column}`));

// Sizes in bytes.
const WORD = 4;
const DOUBLE = 8;

/** Version 1 reserved this many slots for timers, however many were in use. */
const TIMER_COUNT = 64;
/** Registers and other small state lie below this offset. The devices' memories and the SRAM follow, page-aligned. */
const MEMORIES_START = 0x1_0000;
const PAGE_SIZE = 4096;
/** Version 2's level for an output that drives its pin neither high nor low. */
const FLOATING = -1;

function encodeWord(value: number): Buffer {
  const bytes = Buffer.alloc(WORD);
  bytes.writeInt32LE(value);
  return bytes;
}

/** Cuts consecutive arrays out of the state, each aligned as version 1 aligned it, and collects them by name. */
class StateSplitter {
  constructor(
    private readonly bytes: Buffer,
    readonly pieces: Map<string, Uint8Array>,
    private readonly alignment: number,
    public offset = 0,
  ) {}

  /** Returns the next array without storing a piece, for a caller that converts or skips it. */
  take(byteLength: number): Buffer {
    const start = this.offset;
    this.offset += Math.ceil(byteLength / this.alignment) * this.alignment;
    return this.bytes.subarray(start, start + byteLength);
  }

  /** Stores the next array as one piece. */
  takePiece(name: string, byteLength: number): void {
    this.pieces.set(name, this.take(byteLength));
  }

  /** For each of the space-separated names, stores the next array, which is a single word. */
  takeWords(names: string): void {
    for (const name of splitNames(names)) this.takePiece(name, WORD);
  }

  /** Stores each element of the next array as a piece of its own, called `name.key`. */
  takeFields(name: string, elementSize: number, keys: readonly string[]): void {
    const array = this.take(elementSize * keys.length);
    keys.forEach((key, i) => this.pieces.set(`${name}.${key}`, array.subarray(i * elementSize, (i + 1) * elementSize)));
  }
}

function splitDevice(area: StateSplitter, spec: DeviceSpec): void {
  const device = statePrefix(spec.name);
  if (spec.type === "flash") {
    area.takeFields(`${device}.command`, WORD, splitNames("mode step bypass suspended unit toggle data"));
    area.takePiece(`${device}.sectorsToErase`, WORD * Math.ceil(sectorsOf(spec).length / 32));
  } else if (spec.type === "uart16550") {
    const registers = `data interruptEnable fifoControl lineControl modemControl lineStatus modemStatus scratch
      divisorLow divisorHigh sending emptyInterrupt timedOut attended`;
    area.takeFields(`${device}.registers`, WORD, splitNames(registers));
    area.takePiece(`${device}.input.length`, WORD);
    area.takePiece(`${device}.input.items`, WORD * 272);
    area.takePiece(`${device}.fifo.length`, WORD);
    area.takePiece(`${device}.fifo.items`, WORD * 16);
  }
}

function timersOf({ type, name }: DeviceSpec): string[] {
  const withPrefix = (timers: string): string[] => splitNames(timers).map((timer) => `${statePrefix(name)}.${timer}`);
  if (type === "flash") return withPrefix("timer");
  return type === "uart16550" ? withPrefix("transmitTimer receiveTimer timeoutTimer") : [];
}

/**
 * Each output that drives a pin from outside the chip, as its piece's name and its pin, in version 1's wiring order.
 */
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

/**
 * Version 1 had two masks for each pin: the drivers that pull it low, and those that pull it high. Each driver had the
 * next free bit of its pin. Version 2 stores each driver's level instead.
 */
function splitPinDrivers(area: StateSplitter, board: Board): void {
  const low = area.take(WORD * PIN_ORDER.length);
  const high = area.take(WORD * PIN_ORDER.length);
  const driverCounts = PIN_ORDER.map(() => 0);
  for (const [name, alias] of driversOf(board)) {
    const pin = PIN_ORDER.indexOf(PINS[PIN_INDEX.get(alias.toUpperCase()) ?? -1].name);
    const bit = 1 << driverCounts[pin]++;
    let level = FLOATING;
    if (low.readInt32LE(WORD * pin) & bit) level = 0;
    else if (high.readInt32LE(WORD * pin) & bit) level = 1;
    area.pieces.set(name, encodeWord(level));
  }
}

function splitRegisterArea(area: StateSplitter, board: Board): void {
  area.takePiece("cpu.gpr", WORD * 32);
  area.takeWords("chip.inReset chip.freeze chip.debugEnabled chip.debugMode chip.portsReplaced chip.busOff");
  area.takeFields(
    "time",
    DOUBLE,
    splitNames("horizon epochCycles epochClocks epochFraction multiplier divider instants"),
  );
  const timers = [...board.devices.flatMap(timersOf), ...CHIP_TIMER_ORDER];
  for (const timer of timers) area.takePiece(timer, DOUBLE);
  area.take(DOUBLE * (TIMER_COUNT - timers.length));
  for (const array of splitNames("writer value flagsSeen")) area.takeFields(`registers.${array}`, WORD, REGISTER_ORDER);
  area.takeFields("pins.chip", WORD, PIN_ORDER);
  area.takeFields("pins.boundaryScan", WORD, PIN_ORDER);
  splitPinDrivers(area, board);
  area.takeFields("pins.level", WORD, PIN_ORDER);
  area.takeWords("pins.owner chip.stalls");
  for (const clock of ["timerClock", "peripheralClock"]) {
    area.takeFields(clock, DOUBLE, ["count", "sourceCount"]);
    area.takeWords(`${clock}.closedGates`);
  }

  for (const spec of board.devices) splitDevice(area, spec);
  const buttons = board.devices.filter(({ type }) => type === "button").map(({ name }) => name);
  area.takeFields("buttons.release", DOUBLE, buttons);

  area.takeFields("ports.signal", WORD, SHARED_PIN_ORDER);
  area.takeWords("externalBus.available externalBus.injectedError");
  area.takePiece("cpu.fpr", DOUBLE * 32);
  area.takeFields("cpu", WORD, splitNames("pc nextPc cr xer lr ctr msr fpscr reservation"));
  area.takePiece("cpu.instructionCount", DOUBLE);
  area.takeFields("comparators.matched", WORD, splitNames("instruction data dataAddress"));
  area.takeWords("flowTracker.vsync");
  area.takePiece("cache.words", WORD * 1028);
  area.takeFields("cache", DOUBLE, ["fetches", "fills"]);
  area.takePiece("cache.tags", WORD * 256);
  area.takePiece("cache.lru", WORD * 128);
  area.takeWords("cache.burstBuffer exceptions.requests");
  area.takeFields("exceptionFrames", WORD, FRAME_ORDER);
  // Version 1 counted the words in use, not the frames.
  area.pieces.set("exceptionFrames.count", encodeWord(area.take(WORD).readInt32LE() / FRAME_COLUMNS.length));
  area.takeWords("cache.commandsSinceReset clocks.locked clocks.asleep clocks.mode");
  area.takeFields("timeBase.since", DOUBLE, ["timeBase", "decrementer"]);
  area.takeWords("timeBase.counting");
  area.takeFields("timeBase.written", WORD, ["upper", "lower"]);
  area.takeWords("pit.requesting");
  area.takePiece("pit.since", DOUBLE);
  area.takeWords("lowPower.mode");
  area.takeFields("reset", WORD, splitNames("requested held configurationWord"));
  area.takeFields("watchdog", DOUBLE, splitNames("left since servicedCycle servicedSeconds"));
  area.takeWords("watchdog.halfServiced watchdog.inUse interrupts.request");
  const port = "scanning selfClocked bits header incoming status outgoing latched data instruction job breakpoints";
  area.takeFields("developmentPort", WORD, splitNames(port));
  area.takeFields("jtag", WORD, splitNames("state instruction length"));
  area.takePiece("jtag.shiftRegister", WORD * 217);
  area.takePiece("jtag.boundaryLatches", WORD * 217);
}

/** Splits version 1's state into the named pieces of version 2. Throws if its length does not fit the board. */
export function migrateVersion1(bytes: Buffer, board: Board): Map<string, Uint8Array> {
  const pieces = new Map<string, Uint8Array>();
  splitRegisterArea(new StateSplitter(bytes, pieces, DOUBLE), board);
  const memories = new StateSplitter(bytes, pieces, PAGE_SIZE, MEMORIES_START);
  for (const spec of board.devices)
    if ("size" in spec) memories.takePiece(`${statePrefix(spec.name)}.memory`, spec.size);
  memories.takePiece("sram.memory", board.sramSize);
  if (memories.offset !== bytes.length) throw new Error("the state does not fit the board");
  return pieces;
}
