// Firmware for four unlike boards, as raw dumps. Each comes with its true board, and with what it must print.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { BOARD_DEFAULTS } from "../../emulator/board/built-in";
import { binutil, GCC, PROGRAMS, scratchFile, tool } from "./tools";

const [K, M] = [2 ** 10, 2 ** 20];
/** The seed of main.c, plus the squares of 0 to 299. */
const SUM = 7 + (299 * 300 * 599) / 6;

/** A CSORx value (section 5.5.4.2). Without `waitStates`, the device has to acknowledge. */
const options = (size, width, waitStates?) =>
  (((Math.log2(size) - 11) << 28) | (waitStates === undefined ? 0 : 0x40000 | (waitStates << 15)) | (width << 9)) >>> 0;
const select = (n, base, value) => `SET(${0x8007fde8 - 8 * n}, ${base}); SET(${0x8007fdec - 8 * n}, ${value});`;

const DESIGNS = {
  /** The plainest: a small 16-bit EPROM, RAM at 0 and a byte-wide UART. */
  logger: {
    level: "-O0",
    rom: { address: 0xfff00000, size: 128 * K },
    macros: {
      BOOT_OPTIONS: options(M, 16, 3),
      CHIP_SELECTS: select(1, 0, options(256 * K, 32, 0)) + select(3, 0x30000000, options(4 * K, 16, 2)),
      RAM: 0,
      UART: 0x30000000,
      SPACING: 1,
      LANE: 0,
    },
    board: {
      devices: [
        { name: "boot", type: "rom", select: "CSBOOT", size: 128 * K, width: 16 },
        { name: "ram", type: "ram", select: "CS1", size: 256 * K, width: 32 },
        { name: "uart", type: "uart16550", select: "CS3" },
      ],
    },
    output: `logger\n${SUM}\n`,
  },
  /** An MPC509L that boots at 0, runs code from 16-bit RAM, and waits for a device that acknowledges by itself. */
  controller: {
    level: "-O2",
    rom: { address: 0, size: 512 * K },
    macros: {
      BOOT_OPTIONS: options(512 * K, 32, 2),
      CHIP_SELECTS:
        select(2, 0x04000000, options(M, 16, 1)) +
        select(4, 0x50000000, options(64 * K, 32, 4)) +
        select(5, 0x60000000, options(4 * K, 32)),
      RAM: 0x04000000,
      RUNS_FROM_RAM: 1,
      UART: 0x50000000,
      UART_WORDS: 1,
      READY: "REGISTER(unsigned, 0x60000024) & 0x00400000",
    },
    board: {
      part: "MPC509L",
      devices: [
        { name: "boot", type: "rom", select: "CSBOOT", size: 512 * K, width: 32 },
        { name: "ram", type: "ram", select: "CS2", size: M, width: 16 },
        { name: "uart", type: "uart16550", select: "CS4", registerSpacing: 4, byteLane: 3 },
        { name: "io", type: "registers", select: "CS5", size: 4 * K, acknowledge: 5, values: [{ offset: 0x24, value: 0x00400001 }] },
      ],
    },
    output: `controller\nready\n${SUM}\n`,
  },
  /** A 32-bit ROM that moves itself, and RAM that the firmware sizes by its mirrors. */
  gateway: {
    level: "-Os",
    rom: { address: 0x02800000, size: 256 * K },
    macros: {
      MOVES_TO: 0x02800000,
      BOOT_OPTIONS: options(256 * K, 32, 1),
      CHIP_SELECTS: select(3, 0x10000000, options(4 * M, 32, 0)) + select(1, 0x70000000, options(4 * K, 16, 3)),
      RAM: 0x10000000,
      SIZES_RAM: 4 * M,
      UART: 0x70000100,
      SPACING: 2,
      LANE: 1,
    },
    board: {
      resetWord: 0xd8000000,
      devices: [
        { name: "boot", type: "rom", select: "CSBOOT", size: 256 * K, width: 32 },
        { name: "ram", type: "ram", select: "CS3", size: M, width: 32 },
        { name: "uart", type: "uart16550", select: "CS1", registerSpacing: 2, byteLane: 1 },
      ],
      init: [{ register: "CSBTBAR", value: 0x02800000 }],
    },
    output: `gateway\nenough RAM\n${SUM}\n`,
  },
  /** A 2 MB ROM with its vectors in the middle, RAM on glue logic, a UART that interrupts, and a field to wait for. */
  meter: {
    level: "-O1",
    rom: { address: 0xffe00000, size: 2 * M, vectors: 0xfff00000 },
    macros: {
      BOOT_OPTIONS: options(2 * M, 16, 2),
      CHIP_SELECTS: select(2, 0x20000000, options(4 * K, 32, 2)) + select(4, 0x21000000, options(4 * K, 16, 2)),
      RAM: 0x40000000,
      UART: 0x20000000,
      SPACING: 4,
      LANE: 0,
      UART_IRQ: 2,
      READY: "(REGISTER(unsigned char, 0x21000003) & 0xF0) == 0x50",
    },
    board: {
      devices: [
        { name: "boot", type: "rom", select: "CSBOOT", size: 2 * M, width: 16 },
        { name: "ram", type: "ram", address: 0x40000000, size: 512 * K },
        { name: "uart", type: "uart16550", select: "CS2", registerSpacing: 4, byteLane: 0, irq: "IRQ2" },
        { name: "io", type: "registers", select: "CS4", size: 4 * K, values: [{ offset: 0, value: 0x53 }] },
      ],
      init: [{ register: "CSBTOR.BSIZE", value: 10 }],
    },
    output: `meter\nready\n${SUM}\nby interrupt\n`,
  },
};

export const BOARD_FIRMWARE_NAMES = Object.keys(DESIGNS);

const linkerScript = (rom, ram) => `SECTIONS {
  .text ${rom} : { *(.vectors) *(.text*) *(.rodata*) _SDA2_BASE_ = . + 0x8000; *(.sdata2*) . = ALIGN(4); }
  data_load = .;
  .data ${ram + 0x1000} : AT(data_load) {
    data_start = .; LONG(0) *(.ramtext) *(.data*) . = ALIGN(4);
  }
  .sdata : AT(data_load + ADDR(.sdata) - ${ram + 0x1000}) { _SDA_BASE_ = . + 0x8000; *(.sdata*) . = ALIGN(4); data_end = .; }
  .sbss : { *(.sbss*) }
  .bss : { *(.bss*) . = ALIGN(4); bss_end = .; }
  /DISCARD/ : { *(.eh_frame*) }
}`;

function build(name, level) {
  const { rom, macros, board, output } = DESIGNS[name];
  const vectors = rom.vectors ?? rom.address;
  const [elf, code] = [scratchFile(`${name}.elf`), scratchFile("code.bin")];
  tool(
    GCC,
    ..."-mcpu=505 -meabi -msdata=eabi -mno-pltseq -ffreestanding -fno-pie -no-pie -nostdlib -static -Wl,--build-id=none".split(" "),
    level,
    ...Object.entries({ ...macros, NAME: `"${name}"` }).map(([macro, value]) => `-D${macro}=${value}`),
    ...["start.S", "main.c"].map((file) => join(PROGRAMS, "boards", file)),
    ...["-T", scratchFile("link.ld", linkerScript(vectors, macros.RAM)), "-lgcc", "-o", elf],
  );
  binutil("objcopy", "-O", "binary", elf, code);
  const bytes = Buffer.alloc(rom.size, 0xff);
  bytes.set(readFileSync(code), vectors - rom.address);
  const path = scratchFile(`${name}.bin`, bytes);
  return { name, path, bytes, address: rom.address, elf, board: { ...BOARD_DEFAULTS, ...board }, output };
}

const built = new Map();

/**
 * Builds a design with GCC, once for each process. `path` and `bytes` are the dump of its whole ROM, which belongs at
 * `address`; `elf` has the symbols. On `board`, started from reset, it prints `output` and then loops for ever.
 */
export function boardFirmware(name, level = DESIGNS[name].level): ReturnType<typeof build> {
  if (!built.has(name + level)) built.set(name + level, build(name, level));
  return built.get(name + level);
}
