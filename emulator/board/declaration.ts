/** A device has declared a value or a register wrongly. The device's author can fix it, so the message is enough. */
export class DeclarationError extends Error {
  constructor(
    device: string,
    readonly problem: string,
  ) {
    super(`the device "${device}": ${problem}`);
  }
}

/** Throws a `DeclarationError` that states `problem`, unless `isValid`. */
export type Check = (isValid: boolean, problem: string) => void;

/** `subject` is what is being declared, such as `the input "voltage"`. */
export function createCheck(device: string, subject: string): Check {
  return (isValid, problem) => {
    if (!isValid) throw new DeclarationError(device, `${subject} ${problem}`);
  };
}

/**
 * Checks that options are an object with no keys but `textKeys`, which hold text, and `otherKeys`. Devices may be
 * written in plain JavaScript, where nothing else would find a misspelled key.
 */
export function checkOptions(check: Check, options: unknown, textKeys: string[], otherKeys: string[]): void {
  const keys = [...otherKeys, ...textKeys];
  check(typeof options === "object" && options !== null, `needs an object of options: ${keys.join(", ")}`);
  for (const [key, value] of Object.entries(options as object)) {
    check(keys.includes(key), `has the unknown option "${key}"; the options are ${keys.join(", ")}`);
    check(!textKeys.includes(key) || value === undefined || typeof value === "string", `needs text for "${key}"`);
  }
}
