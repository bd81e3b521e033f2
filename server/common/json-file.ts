import { findNodeAtLocation, getNodeValue, type ParseError, parseTree, printParseErrorCode, visit } from "jsonc-parser";
import { z } from "zod";
import { inFile, InputError } from "./errors";
import { decodeText } from "./decode-text";
import { readInput } from "./files";
import { firstProblem } from "./validation";

const LARGEST = 4 * 2 ** 20;
const DEEPEST = 100;

export interface Parsed<Value> {
  readonly value: Value;
  /** The line that a value is on, or else the line of what would hold it. */
  readonly lineOf: (path: (string | number)[]) => number;
}

/** For each key in lower case: its own spelling, and that of each word that it takes. */
type Spellings = Map<string, { readonly key: string; readonly words: Map<string, string> }>;

function spellingsIn(schema: unknown, found: Spellings = new Map(), words?: Map<string, string>): Spellings {
  if (typeof schema !== "object" || schema === null) return found;
  const { properties = {}, enum: choices = [], const: only, ...rest } = schema as z.core.JSONSchema.BaseSchema;
  for (const word of [...choices, only]) if (typeof word === "string") words?.set(word.toLowerCase(), word);
  for (const [key, inner] of Object.entries(properties)) {
    const own = found.get(key.toLowerCase()) ?? { key, words: new Map<string, string>() };
    spellingsIn(inner, found.set(key.toLowerCase(), own), own.words);
  }
  for (const inner of Object.values(rest)) spellingsIn(inner, found, words);
  return found;
}

function respelt(value: unknown, spellings: Spellings, words?: Map<string, string>): unknown {
  if (typeof value === "string") return words?.get(value.trim().toLowerCase()) ?? value;
  if (Array.isArray(value)) return value.map((item) => respelt(item, spellings, words));
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => {
      const known = spellings.get(key.toLowerCase());
      return [known?.key ?? key, respelt(inner, spellings, known?.words)];
    }),
  );
}

/** Reads JSON with comments, whose keys and fixed words may be in any letter case. A complaint names its line. */
export function parseJson<Value>(text: string, schema: z.ZodType<Value>): Parsed<Value> {
  const lineAt = (offset: number): number => text.slice(0, offset).split("\n").length;
  let depth = 0;
  const enter = (offset: number): void => {
    if (++depth > DEEPEST) throw new InputError(`line ${lineAt(offset)}: brackets nest more than ${DEEPEST} deep`);
  };
  const leave = (): number => depth--;
  visit(text, { onArrayBegin: enter, onObjectBegin: enter, onArrayEnd: leave, onObjectEnd: leave });
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  if (!tree || errors.length > 0) {
    const what = printParseErrorCode(errors[0].error)
      .replace(/\B[A-Z]/g, " $&")
      .toLowerCase();
    throw new InputError(`line ${lineAt(errors[0].offset)}: not valid JSON: ${what}`);
  }
  const lineOf = (path: (string | number)[]): number => {
    const node = findNodeAtLocation(tree, path);
    return node || path.length === 0 ? lineAt((node ?? tree).offset) : lineOf(path.slice(0, -1));
  };
  const given: unknown = getNodeValue(tree);
  let result = schema.safeParse(given);
  if (!result.success) result = schema.safeParse(respelt(given, spellingsIn(z.toJSONSchema(schema, { io: "input" }))));
  if (result.success) return { value: result.data, lineOf };
  const problem = firstProblem(result.error);
  throw new InputError(`line ${lineOf(problem.path)}: ${problem.text}`);
}

export function readJsonFile<Value>(path: string, schema: z.ZodType<Value>): Parsed<Value> {
  const bytes = readInput(path, { most: LARGEST });
  return inFile(path, () => parseJson(decodeText(bytes), schema));
}
