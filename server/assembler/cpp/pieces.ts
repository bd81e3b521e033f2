// The C preprocessor's tokens. They are called pieces here, since they differ from the assembler's tokens: `a.b` is
// three pieces, `0xE+1` is one, and an apostrophe that is never closed takes the rest of its line.

export interface Piece {
  /** Empty for an edge: a marker for where a macro's expansion or an argument starts or ends. */
  readonly text: string;
  /** The white space before the piece. A starting edge has that of the replaced name, and an ending edge has none. */
  readonly space?: string;
  /** True for a macro's name that was met inside that macro's own expansion, and so is never expanded. */
  readonly blocked?: boolean;
}

export const END_EDGE: Piece = { text: "" };

/** Matches white space and comments, and then a piece or the end of the line. */
const PIECE =
  /((?:\s|\/\*.*?\*\/|\/\/.*)*)("(?:[^"\\]|\\.)*"?|'(?:[^'\\]|\\.)*'?|\.?\d(?:[eEpP][+-]|[\w.])*|\w+|\.\.\.|##|&&|\|\||\+\+|--|->|(?:<<|>>|[-+*/%&|^<>=!])=?|.|$)/gs;

/** Matches two pieces, with a line break between them, that GCC writes apart so that they are not read as one. */
const WOULD_MERGE =
  /^(?:[A-Za-z_]\w*\n(?:\w+$|["'])|\.?\d.*\n(?:[\w.']|[+-]$)|\.\n\.?[.\d]|\\\n[A-Za-z_]|([-+&|<>:#])\n\1|\/\n[/*]|(?:<<|>>|[-+*/%&|^<>=!])\n=)/;

export const isName = (text: string): boolean => /^[A-Za-z_]/.test(text);

export function splitIntoPieces(line: string): Piece[] {
  const pieces: Piece[] = [];
  for (const [, space, text] of line.matchAll(PIECE))
    if (text !== "") pieces.push({ text, space: space.includes("/") ? " " : space });
  return pieces;
}

/** Calls `write` with each piece that is not an edge, the white space before it, and whether it follows an edge. */
function join(pieces: readonly Piece[], write: (text: string, space: string, atEdge: boolean) => string): string {
  let result = "";
  let edgeSpace: string | undefined;
  let atEdge = false;
  for (const { text, space } of pieces) {
    if (text === "") {
      if (edgeSpace === undefined || (edgeSpace === "" && space === undefined)) edgeSpace = space;
    } else {
      result += write(text, edgeSpace ?? space ?? "", atEdge);
      edgeSpace = undefined;
    }
    atEdge = text === "";
  }
  return result;
}

/** Turns the result of an expansion back into a line. */
export function joinPieces(pieces: readonly Piece[]): string {
  let previous = "";
  return join(pieces, (text, space, atEdge) => {
    const needsSpace = atEdge && space === "" && WOULD_MERGE.test(`${previous}\n${text}`);
    previous = text;
    return (needsSpace ? " " : space) + text;
  });
}

export const escapeString = (text: string): string => text.replace(/["\\]/g, "\\$&");

/** The `#` operator: makes a string literal of an argument. */
export function stringize(pieces: readonly Piece[]): string {
  const text = join(pieces, (each, space) => (space && " ") + (/^["']/.test(each) ? escapeString(each) : each));
  return `"${text.trimStart()}"`;
}
