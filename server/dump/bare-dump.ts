// Opens firmware that comes with no source and no symbols. Start here: `placeDump` decides where a raw file goes, or
// says why it cannot. load-address.ts ranks the addresses, from what scan.ts and vectors.ts see in the bytes.
// byte-lanes.ts joins the dumps of an EPROM pair, chip.ts names the chip, and code/ tells code from data. analysis.ts
// combines that with a trial run, and describe.ts sums it all up for `mpc509 inspect`.
import { hex } from "../../emulator/util/format";
import { InputError, withErrorContext } from "../common/errors";
import { checkByteOrder } from "../program/byte-order";
import { ADDRESS_FLAG, checkFileType, UNKNOWN_FORMAT } from "../program/program";
import { recogniseHalf } from "./byte-lanes";
import { type AddressCandidate, type AddressGuess, findLoadAddress } from "./load-address";
import { holdsCode, mayHoldCode } from "./scan";

/** A raw file holds code, but its address is in doubt. An editor can ask for it, and offer the `candidates`. */
export class AddressInDoubtError extends InputError {
  constructor(
    readonly path: string,
    /** The best first. There may be none. */
    readonly candidates: readonly AddressCandidate[],
  ) {
    const [best, ...others] = candidates;
    const alternatives = others.length > 0 ? `; next come ${others.map(({ address }) => hex(address)).join(", ")}` : "";
    super(
      candidates.length === 0
        ? `${path}: this raw image's load address is in doubt: nothing in its code shows it. Give it with ${ADDRESS_FLAG}`
        : `${path}: this raw image's load address is in doubt. The best guess is ${describeCandidate(best)}${alternatives}. To use it, give --load-address ${hex(best.address)} --board auto (loadAddress and board in launch.json)`,
    );
  }
}

export const describeCandidate = ({ address, evidence }: AddressCandidate): string =>
  `${hex(address)} (${evidence.join("; ")})`;

/** True if all byte values are about equally common, as they are in compressed or encrypted data. */
function looksRandom(bytes: Uint8Array): boolean {
  const counts = new Uint32Array(256);
  for (let offset = 0; offset < bytes.length; offset++) counts[bytes[offset]]++;
  return bytes.length >= 4096 && counts.every((count) => count < bytes.length / 100);
}

/** Throws, with the most specific reason, if a raw file is not PowerPC code as it stands. */
function checkIsCode(bytes: Uint8Array): void {
  checkFileType(bytes);
  if (holdsCode(bytes)) return;
  const half = recogniseHalf(bytes);
  if (half)
    throw new InputError(
      `this looks like one half of an EPROM pair: ${half}. Join it to the other with mpc509 inspect THIS --join OTHER -o NEW`,
    );
  // Swapping does not change how common each byte is, so random bytes are spared the search.
  const isRandom = looksRandom(bytes);
  if (!isRandom) checkByteOrder([{ address: 0, bytes }]);
  if (mayHoldCode(bytes)) return;
  let reason = "";
  if (bytes.every((byte) => byte === bytes[0])) reason = `: every byte is ${hex(bytes[0], 2)}, as in a blank ROM`;
  else if (isRandom) reason = ": its bytes look random, so it may be compressed or encrypted";
  throw new InputError(
    `${UNKNOWN_FORMAT}, and no PowerPC code was found in it${reason}. To load it all the same, give its address with ${ADDRESS_FLAG}`,
  );
}

/** Returns at least one candidate. An address that is in doubt is an `AddressInDoubtError`, unless `acceptsDoubt`. */
export function placeDump(path: string, bytes: Uint8Array, acceptsDoubt = false): AddressGuess {
  withErrorContext(path, () => checkIsCode(bytes));
  const guess = findLoadAddress(bytes);
  if (!guess.isSure && !acceptsDoubt) throw new AddressInDoubtError(path, guess.candidates);
  if (guess.candidates.length > 0) return guess;
  return { isSure: false, candidates: [{ address: 0, score: 0, evidence: ["nothing in the code shows its address"] }] };
}
