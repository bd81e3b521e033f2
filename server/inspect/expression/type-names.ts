import { InputError } from "../../common/errors";
import { arrayOf, CHAR, DOUBLE, FLOAT, integerType, pointerTo, type Type, VOID } from "../../program/types";
import { findType, findValue, type Scope } from "./lookup";
import { isName, type Tokens } from "./tokens";

const BASIC = ["void", "char", "short", "int", "long", "signed", "unsigned", "float", "double", "bool", "_Bool"];

function basicType(words: string[]): Type {
  const has = (word: string): boolean => words.includes(word);
  if (has("void")) return VOID;
  if (has("float") || has("double")) return has("float") ? FLOAT : DOUBLE;
  const prefix = words.join(" ");
  if (has("bool") || has("_Bool")) return { ...CHAR, prefix, shownAs: "truth" };
  if (has("char")) return { ...CHAR, prefix, signed: has("signed") };
  const size = has("short") ? 2 : words.indexOf("long") !== words.lastIndexOf("long") ? 8 : 4;
  return integerType(prefix, size, !has("unsigned"));
}

/** Reads a name with its `::` parts; and for a type, with its template arguments. */
export function readName(tokens: Tokens, isType = false): string {
  let name = tokens.accept("::") ?? "";
  for (;;) {
    name += tokens.next();
    for (let depth = 0; isType && tokens.peek() && (depth > 0 || tokens.peek() === "<");) {
      const token = tokens.next();
      depth += token === "<" ? 1 : /^>+$/.test(token) ? -token.length : 0;
      name += token;
    }
    if (!tokens.accept("::")) return name;
    name += "::";
  }
}

function skipQualifiers(tokens: Tokens): void {
  while (tokens.accept("const", "volatile"));
}

function readBase(tokens: Tokens, scope: Scope): Type | undefined {
  const words: string[] = [];
  for (skipQualifiers(tokens); BASIC.includes(tokens.peek() ?? ""); skipQualifiers(tokens)) words.push(tokens.next());
  if (words.length > 0) return basicType(words);
  const keyword = tokens.accept("struct", "class", "union", "enum");
  if (!isName(tokens.peek())) return undefined;
  const name = readName(tokens, true);
  if (keyword) {
    const type = findType(scope, name, keyword);
    if (!type) throw new InputError(`no ${keyword} is named ${name}`);
    return type;
  }
  const isPointer = tokens.peek() === "*" && tokens.peek(1) === ")";
  if (!isPointer && findValue(scope, name)) return undefined;
  // The types of stdint.h are known without debug information too.
  const [, unsigned, bits] = (/^(u?)int(8|16|32|64)_t$/.exec(name) ?? []) as (string | undefined)[];
  const type = findType(scope, name) ?? (bits ? integerType(name, Number(bits) / 8, !unsigned) : undefined);
  if (!type && isPointer) throw new InputError(`no type is named ${name}`);
  return type;
}

function readDimensions(tokens: Tokens, element: Type): Type {
  if (!tokens.accept("[")) return element;
  const count = Number(tokens.next());
  if (!Number.isSafeInteger(count)) throw new InputError("an array's length must be a number");
  tokens.expect("]");
  return arrayOf(readDimensions(tokens, element), count);
}

/** Reads `(type)`, if that is what comes next. */
export function readBracketedType(tokens: Tokens, scope: Scope): Type | undefined {
  const start = tokens.position;
  let type = tokens.accept("(") ? readBase(tokens, scope) : undefined;
  if (!type) return void (tokens.position = start);
  for (skipQualifiers(tokens); tokens.accept("*"); skipQualifiers(tokens)) type = pointerTo(type);
  const pointsToArray = tokens.accept("(") !== undefined;
  if (pointsToArray) for (const token of "*)") tokens.expect(token);
  type = readDimensions(tokens, type);
  tokens.expect(")");
  return pointsToArray ? pointerTo(type) : type;
}
