import { Local } from "./emitter";
import { branch, branchTable, type Code, get, i32, int, type Label, ladder, loop, rarely, set } from "./wasm";

/** A block, or a loop: its first block and then its other parts. */
interface Part {
  readonly blocks: readonly number[];
  readonly entry: Label;
  readonly again?: Label;
  readonly parts: readonly Part[];
}

/**
 * Joins a region's blocks, so that it can be entered at any. They are ordered so that only the branches that close a
 * loop go backward. A way into the middle of a loop goes by its top, which looks at the local label.
 */
export class ControlFlow {
  private readonly jumps: { readonly from: number; readonly to: number; readonly code: Code[] }[] = [];
  private readonly successors: number[][];

  constructor(count: number) {
    this.successors = Array.from({ length: count }, () => []);
  }

  /** The code is filled in by `join`. */
  jump(from: number, to: number): Code {
    const code: Code[] = [];
    this.jumps.push({ from, to, code });
    this.successors[from].push(to);
    return code;
  }

  /** Gives code that starts at the block that the local label names, and the blocks in the order of those names. */
  join(blocks: readonly Code[]): { code: Code; order: number[] } {
    const top = this.arrange(blocks.map((_, i) => i));
    const order = top.flatMap((part) => part.blocks);
    const labels: number[] = [];
    order.forEach((block, label) => (labels[block] = label));
    /** The parts that hold each block, from the outside in. */
    const paths: Part[][] = blocks.map(() => []);
    const write = (parts: readonly Part[], enter: (table: Code) => Code): Code => {
      for (const part of parts) for (const block of part.blocks) paths[block].push(part);
      const first = labels[parts[0].blocks[0]];
      const entries = parts.flatMap((part) => part.blocks.map(() => part.entry));
      const bodies = parts.map(({ blocks: [head], again, parts: inner }) =>
        again
          ? loop(
              again,
              write(inner, (table) => rarely(i32.ne(get(Local.Label), int(labels[head])), table)),
            )
          : blocks[head],
      );
      const marks = parts.map(({ entry }) => entry);
      return ladder(enter(branchTable(i32.sub(get(Local.Label), int(first)), entries)), marks, bodies);
    };
    const joined = write(top, (table) => table);
    for (const { from, to, code } of this.jumps) {
      const closed = paths[from].find((part) => part.again && part.blocks[0] === to)?.again;
      const target = closed ?? paths[to].find((part, depth) => part !== paths[from][depth])?.entry ?? {};
      code.push(set(Local.Label, int(labels[to])), branch(target));
    }
    return { code: joined, order };
  }

  /** Finds the loops among some blocks as Tarjan's strongly connected components, and then those inside each. */
  private arrange(blocks: readonly number[]): Part[] {
    const single = (block: number): Part => ({ blocks: [block], entry: {}, parts: [] });
    /** Each block's place on the stack. */
    const places = new Map<number, number | undefined>(blocks.map((block) => [block, undefined]));
    const stack: number[] = [];
    const parts: Part[] = [];
    const visit = (block: number): number => {
      if (!places.has(block)) return Infinity;
      const known = places.get(block);
      if (known !== undefined) return known;
      const place = stack.push(block) - 1;
      places.set(block, place);
      const reached = Math.min(...this.successors[block].map(visit));
      if (reached < place) return reached;
      const [, ...others] = stack.splice(place);
      for (const each of [block, ...others]) places.delete(each);
      if (reached > place) parts.push(single(block));
      else {
        const inner = [single(block), ...this.arrange(others)];
        parts.push({ blocks: inner.flatMap((part) => part.blocks), entry: {}, again: {}, parts: inner });
      }
      return Infinity;
    };
    blocks.forEach(visit);
    return parts.reverse();
  }
}
