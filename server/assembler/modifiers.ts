// The relocation modifiers that GNU as has for 32-bit PowerPC ELF, as in `symbol@ha`. Names here have no leading `@`.

const withHalves = (name: string): string[] => [name, `${name}@l`, `${name}@h`, `${name}@ha`];
const halvesOf = (name: string): string[] => withHalves(name).slice(1);

/** Each modifier that the built-in linker supports, with the operators that it applies, innermost first. */
export const MODIFIER_OPERATORS: ReadonlyMap<string, readonly string[]> = new Map([
  ...["l", "h", "ha", "sdarel", "sda2rel", "sda21", "plt", "local", "fixup"]
    .concat(withHalves("got"), withHalves("sectoff"))
    .map((name): [string, string[]] => [name, name.split("@").map((part) => `@${part}`)]),
  ["sda21@l", ["@sda21"]],
  ["relsda", ["@sda21", "@l"]],
  ["pltrel24", ["@plt"]],
  ["local24pc", ["@local"]],
]);

const THREAD_LOCAL = ["dtprel", "tprel", "got@dtprel", "got@tprel", "got@tlsgd", "got@tlsld"].flatMap(withHalves);

const REFUSALS: readonly [names: string[], reason: string][] = [
  [[...THREAD_LOCAL, "tls", "tlsgd", "tlsld", "dtpmod"], "the built-in linker has no thread-local storage"],
  [[...halvesOf("plt"), "copy", "globdat"], "it is for dynamic linking"],
  [halvesOf("sdarel"), "GNU ld encodes it for VLE instructions, which this chip lacks"],
  [["sdai16", "sda2i16"], "the built-in linker makes no pointers in small data; define one, and use @sda21"],
  [[...withHalves("naddr"), "naddr16"], "GNU ld's result depends on whether the symbol is global; write 0 - symbol"],
  [["brtaken", "brntaken"], "write + or - after the branch's mnemonic instead"],
  [[...withHalves("relsect"), "mrkref", "bitfld", "xgot"], "GNU's tools cannot link it either"],
];

/** Why each of the other modifiers is refused in a build. The editor accepts them, as another linker may. */
export const REFUSED_MODIFIERS: ReadonlyMap<string, string> = new Map(
  REFUSALS.flatMap(([names, reason]) => names.map((name) => [name, reason] as const)),
);
