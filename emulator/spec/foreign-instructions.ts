/**
 * The instructions of other PowerPC processors that this chip does not implement, so that the assembler and hovers can
 * say why. Each key is the missing feature as messages name it, and each value lists mnemonics. The chip takes the
 * software emulation exception for all of them.
 */
const FAMILIES = {
  "a data cache": "dcba dcbf dcbi dcbst dcbt dcbtst dcbz dccci dcread",
  "a memory management unit":
    "tlbia tlbie tlbld tlbli tlbre tlbsx tlbsync tlbwe mfsr mfsrin mtsr mtsrin mfsdr1 mtsdr1 mfibatl mfibatu mtibatl mtibatu mfdbatl mfdbatu mtdbatl mtdbatu",
  "the optional floating-point instructions": "fres frsqrte fsel fsqrt fsqrts",
  "external control": "eciwx ecowx mfear mtear",
  "64-bit registers":
    "cntlzd divd divdu extsw fcfid fctid fctidz ld ldarx ldu ldux ldx lwa lwax mulhd mulhdu mulld rfid rldcl rldcr rldic rldicl rldicr rldimi sld sldi srad sradi srd srdi std stdcx stdu stdux stdx td tdi",
  "the instructions of later embedded cores": "icbt iccci isel mfdcr mtdcr rfci wrtee wrteei",
};

const MISSING_FEATURES = new Map(
  Object.entries(FAMILIES).flatMap(([feature, names]) => names.split(" ").map((name) => [name, feature] as const)),
);

export const FOREIGN_MNEMONICS: readonly string[] = [...MISSING_FEATURES.keys()];

/** The feature that the chip would need for a mnemonic, or undefined if the mnemonic is not one of these. */
export function missingFeatureFor(mnemonic: string): string | undefined {
  return MISSING_FEATURES.get(mnemonic.replace(/\.$/, ""));
}
