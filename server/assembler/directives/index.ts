// The assembler's directives. Each file here lists one family, with the code that runs each directive and the text that
// hovers and completion show. To add a directive, add it to its family's list, and run `npm run grammar`.

import type { Statement } from "../syntax";
import { ANNOTATION_DIRECTIVES } from "./annotations";
import { CONDITION_DIRECTIVES, CONTROL_DIRECTIVES } from "./control";
import { DATA_DIRECTIVES } from "./data";
import type { Directive } from "./directive";
import { LAYOUT_DIRECTIVES } from "./layout";
import { RARE_DIRECTIVES } from "./rare";
import { SYMBOL_DIRECTIVES } from "./symbols";

export const DIRECTIVES: ReadonlyMap<string, Directive> = new Map(
  [
    DATA_DIRECTIVES,
    LAYOUT_DIRECTIVES,
    SYMBOL_DIRECTIVES,
    CONDITION_DIRECTIVES,
    CONTROL_DIRECTIVES,
    ANNOTATION_DIRECTIVES,
    RARE_DIRECTIVES,
  ]
    .flat()
    .flatMap((directive) => directive.names.map((name) => [name, directive] as const)),
);

/** Looks up a statement's directive. In vendor syntax the leading dot is optional, except for the rare ones. */
export function findDirective({ name, flavour }: Pick<Statement, "name" | "flavour">): Directive | undefined {
  const exact = DIRECTIVES.get(name);
  if (exact || flavour !== "vendor") return exact;
  const dotted = DIRECTIVES.get(`.${name}`);
  return dotted && RARE_DIRECTIVES.includes(dotted) ? undefined : dotted;
}
