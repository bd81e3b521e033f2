// The operand fields of an instruction word. They repeat spec/operands.ts so that each compiles to a shift and a mask.
// Fields in the same position share a function: `rD` is also rS, frD, crbD, BO and TO; `rA` is also BI; `rB` is also SH
// and NB; and `rC` is frC and MB.
export const rD = (word: number): number => (word >>> 21) & 31;
export const rA = (word: number): number => (word >>> 16) & 31;
export const rB = (word: number): number => (word >>> 11) & 31;
export const rC = (word: number): number => (word >>> 6) & 31;
export const crfD = (word: number): number => (word >>> 23) & 7;
export const crfS = (word: number): number => (word >>> 18) & 7;
export const simm = (word: number): number => (word << 16) >> 16;
export const uimm = (word: number): number => word & 0xffff;

/** Widens the eight bits of CRM or FM to a mask of eight four-bit fields. */
export function fieldMask(selection: number): number {
  let mask = 0;
  for (let field = 0; field < 8; field++) if (selection & (1 << field)) mask |= 15 << (4 * field);
  return mask;
}
