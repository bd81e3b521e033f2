// Reads the JSON files that users write, such as board files and scenarios, and validates them against a zod schema.
import { findNodeAtLocation, getNodeValue, type ParseError, parseTree, printParseErrorCode, visit } from "jsonc-parser";
import { z } from "zod";
import { decodeText } from "./decode-text";
import { InputError, withErrorContext } from "./errors";
import { readInput } from "./files";
import { mostRelevantIssue } from "./validation";

const MAX_JSON_BYTES = 4 * 2 ** 20;
const MAX_NESTING_DEPTH = 100;

/** The keys and array indexes that lead from the root to a value. */
type JsonPath = (string | number)[];

export interface ParsedJson<Value> {
  readonly value: Value;
  /** The line number of the value at a path; or, if the file has no such value, of its nearest ancestor. */
  readonly lineOf: (path: JsonPath) => number;
}

/** A schema's spelling of each of its enum values, by the value in lower case. */
type EnumSpellings = Map<string, string>;
/** A schema's spelling of each key, and of the enum values that the key takes, by the key in lower case. */
type KeySpellings = Map<string, { readonly key: string; readonly enumValues: EnumSpellings }>;

/** Walks a JSON Schema, adding its keys to `keys`, and its enum values to `enumValues`, those of the enclosing key. */
function collectSpellings(schema: unknown, keys: KeySpellings = new Map(), enumValues?: EnumSpellings): KeySpellings {
  if (typeof schema !== "object" || schema === null) return keys;
  const { properties = {}, enum: choices = [], const: constant, ...rest } = schema as z.core.JSONSchema.BaseSchema;
  for (const choice of [...choices, constant])
    if (typeof choice === "string") enumValues?.set(choice.toLowerCase(), choice);
  for (const [key, propertySchema] of Object.entries(properties)) {
    const spelling = keys.get(key.toLowerCase()) ?? { key, enumValues: new Map<string, string>() };
    keys.set(key.toLowerCase(), spelling);
    collectSpellings(propertySchema, keys, spelling.enumValues);
  }
  for (const subschema of Object.values(rest)) collectSpellings(subschema, keys, enumValues);
  return keys;
}

/** Copies a JSON value, giving its keys and enum values the letter case that the schema has. */
function normalizeCase(value: unknown, keys: KeySpellings, enumValues?: EnumSpellings): unknown {
  if (typeof value === "string") return enumValues?.get(value.trim().toLowerCase()) ?? value;
  if (Array.isArray(value)) return value.map((item) => normalizeCase(item, keys, enumValues));
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, property]) => {
      const spelling = keys.get(key.toLowerCase());
      return [spelling?.key ?? key, normalizeCase(property, keys, spelling?.enumValues)];
    }),
  );
}

const lineAt = (text: string, offset: number): number => text.slice(0, offset).split("\n").length;

/** The parser is recursive, so deep nesting would overflow the stack. */
function checkNestingDepth(text: string): void {
  let depth = 0;
  const enter = (offset: number): void => {
    if (++depth > MAX_NESTING_DEPTH)
      throw new InputError(`line ${lineAt(text, offset)}: brackets nest more than ${MAX_NESTING_DEPTH} deep`);
  };
  const leave = (): void => {
    depth--;
  };
  visit(text, { onArrayBegin: enter, onObjectBegin: enter, onArrayEnd: leave, onObjectEnd: leave });
}

/** Allows comments, trailing commas, and any letter case in keys and enum values. An error message names its line. */
export function parseJson<Value>(text: string, schema: z.ZodType<Value>): ParsedJson<Value> {
  checkNestingDepth(text);
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  if (!tree || errors.length > 0) {
    // "CommaExpected" becomes "comma expected".
    const reason = printParseErrorCode(errors[0].error)
      .replace(/\B[A-Z]/g, " $&")
      .toLowerCase();
    throw new InputError(`line ${lineAt(text, errors[0].offset)}: not valid JSON: ${reason}`);
  }
  const lineOf = (path: JsonPath): number => {
    const node = findNodeAtLocation(tree, path);
    return node || path.length === 0 ? lineAt(text, (node ?? tree).offset) : lineOf(path.slice(0, -1));
  };
  const json: unknown = getNodeValue(tree);
  let result = schema.safeParse(json);
  if (!result.success) {
    const spellings = collectSpellings(z.toJSONSchema(schema, { io: "input" }));
    result = schema.safeParse(normalizeCase(json, spellings));
  }
  if (result.success) return { value: result.data, lineOf };
  const issue = mostRelevantIssue(result.error);
  throw new InputError(`line ${lineOf(issue.path)}: ${issue.text}`);
}

export function readJsonFile<Value>(path: string, schema: z.ZodType<Value>): ParsedJson<Value> {
  const bytes = readInput(path, { maxBytes: MAX_JSON_BYTES });
  return withErrorContext(path, () => parseJson(decodeText(bytes), schema));
}
