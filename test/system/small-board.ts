/** Small memories, since every snapshot copies them. */
export const SMALL_BOARD = {
  devices: [
    {
      name: "boot",
      type: "flash",
      select: "CSBOOT",
      size: 0x8000,
      width: 16,
      sectors: [0x1000],
      eraseMicroseconds: 20,
    },
    { name: "ram", type: "ram", select: "CS2", size: 0x40000 },
    { name: "console", type: "uart16550", select: "CS4", irq: "IRQ3" },
  ],
};

export const stateOf = ({ machine }) => Buffer.from(machine.snapshot().bytes);
