// What being a boot ROM says about an image's address. The chip boots from 0xFFF00000 or from 0, and the firmware may
// then move its ROM with CSBTBAR. A small ROM has too few references to outvote chance, so these hints decide.
import { RESET_VECTOR } from "../../emulator/spec/exceptions";
import { hex } from "../../emulator/util/format";
import { identifyChip } from "./chip";
import type { AddressCandidate } from "./load-address";
import { displacementOf, isAbsolute, isBlank, isBranch, isInstruction, type Scan, wordAt } from "./scan";
import { HIGH_VECTORS } from "./vectors";

const CSBTBAR = 0x8007_fdf8;
/** CSBAR1 to CSBAR5. */
const OTHER_BASE_REGISTERS = [1, 2, 3, 4, 5].map((n) => 0x8007_fde8 - 8 * n);
/** Fewer addresses than this that land on functions or strings may just be those of variables in RAM. */
const MIN_COPY_LANDINGS = 4;
/** Scores, in references. A `fair` hint is enough for a ROM if nothing speaks for another address. */
const Weight = { slight: 0.5, fair: 2, good: 3, strong: 5, decisive: 10 } as const;

/** The address to which the firmware moves its boot ROM, by a store or by a table of registers and values. */
function findBootBase(bytes: Uint8Array, scan: Scan): number | undefined {
  let value = scan.stores.get(CSBTBAR);
  for (let offset = 0; value === undefined && offset + 8 <= bytes.length; offset += 4)
    if (wordAt(bytes, offset) === CSBTBAR) value = wordAt(bytes, offset + 4);
  return value === undefined ? undefined : (value & 0xffff_f000) >>> 0;
}

/** Each hint is a candidate of its own. `table` is the offset of the vector table. */
export function bootHints(rom: Uint8Array, scan: Scan, table: number): AddressCandidate[] {
  const hints: AddressCandidate[] = [];
  const add = (address: number, score: number, text: string): void =>
    void hints.push({ address, score, evidence: [text] });
  const used = [...scan.addresses, ...scan.accesses];
  const isFilled = (offset: number): boolean =>
    offset >= RESET_VECTOR && offset < rom.length && !isBlank(wordAt(rom, offset - (offset % 4)));
  const isUsed = (base: number): boolean => used.some((each) => isFilled(each - base));
  const isStart = (offset: number): boolean => scan.strings.has(offset) || scan.functions.has(offset);
  const isOtherDevice = (base: number): boolean => OTHER_BASE_REGISTERS.some((each) => scan.stores.get(each) === base);

  // The places at which an address in the code would land on a function or a string.
  const blockSize = 2 ** Math.ceil(Math.log2(Math.max(rom.length, 0x1000)));
  const landings = new Set(
    [...scan.addresses].filter((each) => isStart(each % blockSize)).map((each) => each - (each % blockSize)),
  );
  const high = HIGH_VECTORS - table;
  const mayBeLow = table === 0 && !isOtherDevice(0);
  const isMpc555 = identifyChip([scan]).family === "MPC555/56x";
  const vectorAt = (base: number): string => `its reset vector is then at ${hex(base + RESET_VECTOR)}`;
  if (isUsed(high)) add(high, Weight.good, `${vectorAt(HIGH_VECTORS)}; the code uses addresses there`);
  else {
    // The default address is believed only of a ROM that shows no sign of referring to itself anywhere else.
    const mayBeElsewhere = isMpc555 || landings.size > 0 || used.includes(CSBTBAR) || (mayBeLow && isUsed(0));
    add(high, mayBeElsewhere ? Weight.slight : Weight.fair, vectorAt(HIGH_VECTORS));
  }
  if (mayBeLow) add(0, isMpc555 || (landings.has(0) && !isUsed(high)) ? Weight.fair : Weight.slight, vectorAt(0));

  const reset = wordAt(rom, table + RESET_VECTOR);
  if (isBranch(reset) && isAbsolute(reset)) {
    const target = displacementOf(reset) >>> 0;
    for (const base of [high, 0])
      if (isFilled(target - base) && isInstruction(wordAt(rom, target - base)))
        add(base, Weight.strong, `the reset vector branches to ${hex(target)}`);
  }

  const countLandings = (base: number): number => [...scan.addresses].filter((each) => isStart(each - base)).length;
  for (const base of [...landings].filter(isOtherDevice))
    if (countLandings(base) >= Math.max(MIN_COPY_LANDINGS, 2 * countLandings(high)))
      add(base, Weight.good, "the firmware maps another memory there, to which it can copy itself");

  const moved = findBootBase(rom, scan);
  if (moved !== undefined && moved !== high && isUsed(moved))
    add(moved, Weight.decisive, "the firmware puts its ROM there with CSBTBAR");
  else if (moved === undefined && used.includes(CSBTBAR))
    for (const base of [...landings].filter((each) => each !== high && each !== 0 && !isOtherDevice(each)).slice(0, 8))
      add(base, Weight.good, "the firmware uses CSBTBAR, which can move its ROM there");
  return hints;
}
