import { seededRandom } from "./tools";

/** `EFFORT=50` makes each mutation test so many times longer, and `SEED` sends it another way. */
export const rounds = (usual) => Math.ceil(usual * Number(process.env.EFFORT ?? 1));
export const mutationRandom = (seed) => seededRandom(seed + 1000 * Number(process.env.SEED ?? 0));

/** Drops, doubles or replaces a few of a text's words and marks. */
export function mutateText({ below, pick }, text, extras = []) {
  const pieces = text.match(/\w+|[^]/g) ?? [];
  for (let count = 1 + below(3); count > 0; count--)
    pieces.splice(
      below(pieces.length + 1),
      below(2),
      pick(["", pick(pieces), pick(pieces), pick([...extras, "-1", "0", "99999999999", "\0", "é"])]),
    );
  return pieces.join("");
}

const ODD_VALUES = [
  null,
  undefined,
  true,
  0,
  -1,
  1.5,
  1e9,
  2 ** 53,
  "",
  "x",
  "0x",
  "__proto__",
  "\0",
  [],
  [null],
  {},
  { a: 1 },
];

/** Replaces one value somewhere in some JSON. */
export function mutateJson(random, value) {
  const keys = typeof value === "object" && value !== null ? Object.keys(value) : [];
  if (keys.length === 0 || random.below(8) === 0)
    return typeof value === "string" && random.below(2) ? mutateText(random, value) : random.pick(ODD_VALUES);
  const key = random.pick(keys);
  return Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: mutateJson(random, value[key]) });
}
