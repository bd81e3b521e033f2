import type { Register } from "../../emulator/spec/register";
import { REGISTERS } from "../../emulator/spec/registers";
import { hex } from "../../emulator/util/format";

const TITLE = "Registers of the Motorola MPC509. Each field has a _MASK, and a _SHIFT from the least significant bit.";

type Definition = readonly [name: string, value: string];

function sprNumbers({ name, readSpr, writeSpr }: Register): Definition[] {
  if (readSpr !== undefined && writeSpr !== undefined && readSpr !== writeSpr)
    return [
      [`${name}_READ`, `${readSpr}`],
      [`${name}_WRITE`, `${writeSpr}`],
    ];
  const number = readSpr ?? writeSpr;
  return number === undefined ? [] : [[name, `${number}`]];
}

function fieldsOf({ name, fields, width }: Register): Definition[] {
  return Object.values(fields).flatMap((field): Definition[] => [
    [`${name}_${field.name}_MASK`, hex(field.mask, width / 4)],
    [`${name}_${field.name}_SHIFT`, `${field.shift}`],
  ]);
}

function listing(own: (register: Register) => Definition[], line: (definition: Definition) => string): string {
  const blocks = REGISTERS.map((register) =>
    [
      `/* ${register.name}: ${register.description} (${register.section}) */`,
      ...[...own(register), ...fieldsOf(register)].map(line),
    ].join("\n"),
  );
  return `${blocks.join("\n\n")}\n`;
}

/** A register is an lvalue, with an `_ADDRESS`. An SPR's number has `SPR_` before it. It needs no other header. */
export function exportC(): string {
  const own = (register: Register): Definition[] => {
    const { name, address, width } = register;
    if (address === undefined) return sprNumbers(register).map(([spr, number]) => [`SPR_${spr}`, number]);
    return [
      [`${name}_ADDRESS`, hex(address)],
      [name, `(*(volatile unsigned ${width === 8 ? "char" : "int"} *)${name}_ADDRESS)`],
    ];
  };
  const body = listing(own, ([name, value]) => `#define ${name} ${value}`);
  return `/* ${TITLE} */\n#ifndef MPC509_H\n#define MPC509_H\n\n${body}\n#endif\n`;
}

/** A register's name is its address, and an SPR's its number. */
export function exportAssembly(): string {
  const own = (register: Register): Definition[] =>
    register.address === undefined ? sprNumbers(register) : [[register.name, hex(register.address)]];
  return `/* ${TITLE} */\n\n${listing(own, ([name, value]) => `.equ ${name}, ${value}`)}`;
}
