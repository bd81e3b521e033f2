// Mutators for the fuzz tests.
import { seededRandom } from "./tools";

/** The number of rounds for a fuzz test: `usual`, multiplied by the EFFORT environment variable. */
export const rounds = (usual) => Math.ceil(usual * Number(process.env.EFFORT ?? 1));

/** The random generator of a fuzz test. Each value of the SEED environment variable gives different inputs. */
export const fuzzRandom = (seed) => seededRandom(seed + 1000 * Number(process.env.SEED ?? 0));

/** Deletes, inserts or replaces up to three tokens. A new token comes from the text, from `extras`, or is an edge case. */
export function mutateText({ below, pick }, text, extras = []) {
  const tokens = text.match(/\w+|[^]/g) ?? [];
  for (let count = 1 + below(3); count > 0; count--)
    tokens.splice(
      below(tokens.length + 1),
      below(2),
      pick(["", pick(tokens), pick(tokens), pick([...extras, "-1", "0", "99999999999", "\0", "é"])]),
    );
  return tokens.join("");
}

const EDGE_CASE_VALUES = [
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

/** Returns a copy of a JSON value in which one value, at a random depth, is replaced. */
export function mutateJson(random, value) {
  const keys = typeof value === "object" && value !== null ? Object.keys(value) : [];
  if (keys.length === 0 || random.below(8) === 0)
    return typeof value === "string" && random.below(2) ? mutateText(random, value) : random.pick(EDGE_CASE_VALUES);
  const key = random.pick(keys);
  return Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: mutateJson(random, value[key]) });
}
