import type { Define, DefineTable } from "../defines";
import { abort, fail } from "../problems";
import { END_EDGE, type Piece, splitIntoPieces, stringize } from "./pieces";

const MAX_WORK = 1 << 20;
const MAX_NESTING = 200;

/** Pieces that are being scanned: a line, an argument, or the replacement of `macro`. */
interface Frame {
  readonly pieces: readonly Piece[];
  at: number;
  readonly macro?: string;
}

interface Input {
  readonly frames: Frame[];
  /** Supplies a further line, for a macro call that goes on there. With `mustOpen`, only one that starts with `(`. */
  readonly nextLine?: (mustOpen: boolean) => string | undefined;
}

const bodies = new WeakMap<Define, Piece[]>();

/** Returns a macro's replacement list. */
function piecesOf(define: Define): readonly Piece[] {
  if (define.compute) return splitIntoPieces(define.compute());
  let pieces = bodies.get(define);
  if (!pieces) bodies.set(define, (pieces = splitIntoPieces(define.body)));
  return pieces;
}

const isWritten = ({ text }: Piece): boolean => text !== "";
const trim = (pieces: Piece[]): Piece[] =>
  pieces.slice(pieces.findIndex(isWritten), pieces.findLastIndex(isWritten) + 1);

/** Returns the index of the `)` that closes the `(` at `open`, or -1. */
function findClosing(pieces: readonly Piece[], open: number): number {
  let depth = 0;
  return pieces.findIndex(({ text }, i) => i >= open && (depth += Number(text === "(") - Number(text === ")")) === 0);
}

/** The `##` operator. In assembly, pieces that do not make a single piece just stay side by side. */
function paste(left: readonly Piece[], right: readonly Piece[]): Piece[] {
  const last = left.at(-1);
  if (!last || right.length === 0) return [...left, ...right];
  const text = last.text + right[0].text;
  const isOnePiece = splitIntoPieces(text).at(0)?.text === text;
  return isOnePiece
    ? [...left.slice(0, -1), { text, space: last.space }, ...right.slice(1)]
    : [...left, END_EDGE, ...right];
}

/** Expands the macros of one line, by the rules of C and with GCC's extensions. */
export class Expansion {
  /** The macros whose replacements are being scanned. Those are not expanded again. */
  private readonly active = new Set<string>();
  /** Counts pieces and characters, to stop an expansion that grows exponentially. */
  private work = 0;
  private nesting = 0;

  /**
   * `onUse` is called with the name of each macro that is expanded. With `hasDollarNumbers`, `$FF` is one piece, so its
   * digits are never taken for a macro's name.
   */
  constructor(
    private readonly defines: DefineTable,
    private readonly onUse?: (name: string) => void,
    private readonly hasDollarNumbers = false,
  ) {}

  /** Expands a line of assembly, up to a `#` that starts a comment. */
  expandLine(text: string, nextLine?: Input["nextLine"]): Piece[] {
    const input = { frames: [{ pieces: splitIntoPieces(text), at: 0 }], nextLine };
    const result: Piece[] = [];
    for (let piece; (piece = this.nextExpanded(input)) && !piece.text.startsWith("#");) result.push(piece);
    return result;
  }

  /** Returns a function that gives the text of each piece of a directive in turn, with or without expanding it. */
  scan(text: string): (expands: boolean) => Piece | undefined {
    const input = { frames: [{ pieces: splitIntoPieces(text), at: 0 }] };
    return (expands) => {
      for (;;) {
        const piece = expands ? this.nextExpanded(input) : this.next(input);
        if (!piece || isWritten(piece)) return piece;
      }
    };
  }

  private charge(work: number): void {
    if ((this.work += work) > MAX_WORK || this.nesting > MAX_NESTING) abort("the macros on this line grow without end");
  }

  private next({ frames }: Input): Piece | undefined {
    const frame = frames[frames.length - 1];
    const piece = frame.pieces.at(frame.at);
    if (piece) {
      frame.at++;
      this.charge(piece.text.length + 1);
      const digits = this.hasDollarNumbers && piece.text === "$" ? frame.pieces.at(frame.at) : undefined;
      if (digits?.space === "" && /^[\da-f]+$/i.test(digits.text)) {
        frame.at++;
        return { ...piece, text: `$${digits.text}` };
      }
      return this.active.has(piece.text) ? { ...piece, blocked: true } : piece;
    }
    if (frame.macro === undefined) return undefined;
    this.active.delete(frame.macro);
    frames.pop();
    return END_EDGE;
  }

  /** As `next`, but goes on to the following line at the end of this one. */
  private nextInCall(input: Input, mustOpen: boolean): Piece | undefined {
    for (;;) {
      const piece = this.next(input);
      const line = piece ? undefined : input.nextLine?.(mustOpen);
      if (line === undefined) return piece;
      input.frames[0] = { pieces: splitIntoPieces(` ${line}`), at: 0 };
    }
  }

  private nextExpanded(input: Input): Piece | undefined {
    const piece = this.next(input);
    const define = piece && !piece.blocked ? this.defines.table.get(piece.text) : undefined;
    if (!piece || !define) return piece;
    const { text: macro, space } = piece;
    if (define.parameters && !this.acceptOpening(input)) return piece;
    this.onUse?.(macro);
    const values = define.parameters ? this.readArguments(input, macro, define) : [];
    input.frames.push({ pieces: this.substitute(define, piecesOf(define), values), at: 0, macro });
    this.active.add(macro);
    return { text: "", space };
  }

  /** Consumes the `(` of a call, if one comes next. */
  private acceptOpening(input: Input): boolean {
    const edges: Piece[] = [];
    let piece;
    while ((piece = this.nextInCall(input, true)) && !isWritten(piece)) edges.push(piece);
    if (piece?.text === "(") return true;
    if (piece) input.frames[input.frames.length - 1].at--;
    // The edges are put back as the replacement of a macro without a name.
    if (edges.length > 0) input.frames.push({ pieces: edges, at: 0, macro: " " });
    return false;
  }

  /** Reads a call's arguments, after its `(`. A variadic argument that is left out is missing from the result. */
  private readArguments(input: Input, name: string, { parameters = [], variadic }: Define): Piece[][] {
    const values: Piece[][] = [[]];
    for (let depth = 0; ;) {
      const piece = this.nextInCall(input, false) ?? fail(`the arguments of ${name} are not closed`);
      if (piece.text === "(") depth++;
      else if (piece.text === ")" && depth-- === 0) break;
      if (piece.text === "," && depth === 0 && !(variadic && values.length === parameters.length)) values.push([]);
      else values[values.length - 1].push(piece);
    }
    const trimmed = values.map(trim);
    const required = parameters.length - (variadic ? 1 : 0);
    if (required === 0 && trimmed.length === 1 && trimmed[0].length === 0) return [];
    if (values.length < required || values.length > parameters.length)
      fail(`${name} takes ${required} arguments, not ${values.length}`);
    return trimmed;
  }

  private expandArgument(pieces: readonly Piece[]): Piece[] {
    const input = { frames: [{ pieces, at: 0 }] };
    const result: Piece[] = [];
    this.nesting++;
    for (let piece; (piece = this.nextExpanded(input));) result.push(piece);
    this.nesting--;
    return result;
  }

  /** Puts the arguments into `body`, applying `#`, `##` and `__VA_OPT__`. */
  private substitute(define: Define, body: readonly Piece[], values: Piece[][], cache: Piece[][] = []): Piece[] {
    const { parameters = [], variadic } = define;
    const last = parameters.length - 1;
    // An argument is expanded once, however often it is used, which `__COUNTER__` makes visible.
    const expanded = (index: number): Piece[] => (cache[index] ??= this.expandArgument(values.at(index) ?? []));
    const isOptional = (at: number): boolean => variadic === true && body.at(at)?.text === "__VA_OPT__";
    const isParameter = (at: number): boolean => parameters.includes(body.at(at)?.text ?? "") || isOptional(at);
    // GCC expands the arguments first, even those inside a `__VA_OPT__` that is then left out.
    for (const [i, { text }] of body.entries()) {
      const isVerbatim = (i > 0 && body[i - 1].text.startsWith("#")) || body.at(i + 1)?.text === "##";
      if (parameters.includes(text) && !isVerbatim) expanded(parameters.indexOf(text));
    }
    let at = 0;

    /** Reads one operand of `##`, which may be the only one. */
    const readOperand = (isPasted: boolean): Piece[] => {
      const piece = body[at++];
      if (piece.text === "#" && isParameter(at)) return [{ text: stringize(readOperand(true)), space: "" }];
      if (isOptional(at - 1)) {
        const close = body.at(at)?.text === "(" ? findClosing(body, at) : -1;
        if (close < 0) fail("__VA_OPT__ needs its text in parentheses");
        const inner = body.slice(at + 1, close);
        at = close + 1;
        const pieces = expanded(last).some(isWritten) ? this.substitute(define, inner, values, cache) : [];
        return isPasted || body.at(at)?.text === "##" ? trim(pieces) : pieces;
      }
      const index = parameters.indexOf(piece.text);
      if (index < 0) return [piece];
      return isPasted || body.at(at)?.text === "##" ? (values.at(index) ?? []) : expanded(index);
    };

    const result: Piece[] = [];
    while (at < body.length) {
      if (at > 0 && (isParameter(at) || (body[at].text === "#" && isParameter(at + 1))))
        result.push({ text: "", space: body[at].space });
      let pieces = readOperand(false);
      while (body.at(at)?.text === "##" && ++at < body.length) {
        // GCC's `, ## __VA_ARGS__` pastes nothing, but drops the comma if the argument is left out.
        if (variadic && body[at].text === parameters[last] && pieces.at(-1)?.text === ",")
          pieces = [...(values.length > last ? pieces : pieces.slice(0, -1)), ...readOperand(true)];
        else pieces = paste(pieces, readOperand(true));
        this.charge(pieces.length + (pieces.at(-1)?.text.length ?? 0));
      }
      this.charge(pieces.length);
      for (const piece of pieces) result.push(piece);
      if (isParameter(at - 1)) result.push(END_EDGE);
    }
    return result;
  }
}
