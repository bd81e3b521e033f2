// WebAssembly has no goto, so a region's control-flow graph must become nested blocks and loops (the "stackifier"
// method). The guest blocks are sorted so that only the branches that close a loop go backward. Each block's position
// in that order is its label.
//
// A region can be entered at any block, and guest code may jump into the middle of a loop. Both work the same way: set
// `Local.BlockLabel` and enter the loop at its top, where a branch table goes on to the block with that label.
import { Local } from "./emitter";
import { branch, branchTable, type Code, get, i32, ifUnlikely, int, type Label, loop, set, switchBlocks } from "./wasm";

/** A node of the loop nesting tree: one guest block, or a loop. Blocks are named by their index in the region. */
interface Node {
  /** All the blocks under this node, in order. The first block of a loop is its header. */
  readonly blocks: readonly number[];
  /** The target of forward branches to this node. */
  readonly entry: Label;
  /** The target of back edges. Only a loop has it. */
  readonly repeat?: Label;
  readonly children: readonly Node[];
}

export class ControlFlow {
  private readonly jumps: { readonly from: number; readonly to: number; readonly placeholder: Code[] }[] = [];
  private readonly successors: number[][];

  constructor(blockCount: number) {
    this.successors = Array.from({ length: blockCount }, () => []);
  }

  /** Records an edge between two blocks. Returns a placeholder, which `join` fills with the branch. */
  jump(from: number, to: number): Code {
    const placeholder: Code[] = [];
    this.jumps.push({ from, to, placeholder });
    this.successors[from].push(to);
    return placeholder;
  }

  /** Joins the blocks into code that starts at `Local.BlockLabel`. `order` has the index of each block, by label. */
  join(blockCodes: readonly Code[]): { code: Code; order: number[] } {
    const roots = this.buildLoopTree(blockCodes.map((_, block) => block));
    const order = roots.flatMap((node) => node.blocks);
    const labels: number[] = [];
    order.forEach((block, label) => (labels[block] = label));

    /** For each block, the nodes that contain it, from the outermost in. */
    const paths: Node[][] = blockCodes.map(() => []);
    const emitNodes = (nodes: readonly Node[], isLoopBody: boolean): Code => {
      for (const node of nodes) for (const block of node.blocks) paths[block].push(node);
      const firstLabel = int(labels[nodes[0].blocks[0]]);
      const targets = nodes.flatMap((node) => node.blocks.map(() => node.entry));
      const table = branchTable(i32.sub(get(Local.BlockLabel), firstLabel), targets);
      // A loop is nearly always entered at its header, which needs no table.
      const dispatch = isLoopBody ? ifUnlikely(i32.ne(get(Local.BlockLabel), firstLabel), table) : table;
      const entries = nodes.map((node) => node.entry);
      const bodies = nodes.map(({ blocks, repeat, children }) =>
        repeat ? loop(repeat, emitNodes(children, true)) : blockCodes[blocks[0]],
      );
      return switchBlocks(dispatch, entries, bodies);
    };
    const code = emitNodes(roots, false);

    for (const { from, to, placeholder } of this.jumps) {
      const backEdge = paths[from].find((node) => node.repeat && node.blocks[0] === to)?.repeat;
      // A forward branch goes to the outermost node that contains `to` but not `from`.
      const target = backEdge ?? paths[to].find((node, depth) => node !== paths[from][depth])?.entry ?? {};
      placeholder.push(set(Local.BlockLabel, int(labels[to])), branch(target));
    }
    return { code, order };
  }

  /**
   * Sorts some blocks topologically, with each loop as one node. Loops are the strongly connected components, by
   * Tarjan's algorithm. The loops nested in a component are found by running it again without the component's header.
   */
  private buildLoopTree(blocks: readonly number[]): Node[] {
    const leaf = (block: number): Node => ({ blocks: [block], entry: {}, children: [] });
    /** Each block's index in `stack`: undefined until it is visited, and deleted once it belongs to a node. */
    const stackIndexes = new Map<number, number | undefined>(blocks.map((block) => [block, undefined]));
    const stack: number[] = [];
    const nodes: Node[] = [];
    /** Returns the low-link: the lowest index in `stack` that the block can reach, or Infinity if there is none. */
    const visit = (block: number): number => {
      if (!stackIndexes.has(block)) return Infinity;
      const visitedAt = stackIndexes.get(block);
      if (visitedAt !== undefined) return visitedAt;
      const index = stack.push(block) - 1;
      stackIndexes.set(block, index);
      const lowLink = Math.min(...this.successors[block].map(visit));
      if (lowLink < index) return lowLink;

      const component = stack.splice(index);
      for (const member of component) stackIndexes.delete(member);
      if (lowLink > index) nodes.push(leaf(block));
      else {
        const children = [leaf(block), ...this.buildLoopTree(component.slice(1))];
        nodes.push({ blocks: children.flatMap((child) => child.blocks), entry: {}, repeat: {}, children });
      }
      return Infinity;
    };
    blocks.forEach(visit);
    return nodes.reverse();
  }
}
