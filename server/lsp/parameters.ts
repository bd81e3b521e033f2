import { z } from "zod";
import { firstProblem } from "../common/validation";

const position = z.object({ line: z.int().min(0), character: z.int().min(0) });
const range = z.object({ start: position, end: position });
const uri = z.string().refine((text) => URL.canParse(text), "expected a URI");
const options = z.object({ tabSize: z.int().min(1).max(1000) });
const about = (more: z.ZodRawShape = {}): z.ZodType => z.object({ textDocument: z.object({ uri }), ...more });
const AT_POSITION = about({ position });

/** What the handlers of `textDocument/` methods read. */
const PARAMETERS: Partial<Record<string, z.ZodType>> = {
  didOpen: z.object({ textDocument: z.object({ uri, text: z.string() }) }),
  didChange: z.object({
    textDocument: z.object({ uri, version: z.number() }),
    contentChanges: z.array(z.object({ text: z.string(), range: range.optional() })),
  }),
  ...Object.fromEntries(
    ["completion", "signatureHelp", "hover", "definition", "prepareRename"].map((name) => [name, AT_POSITION]),
  ),
  references: about({ position, context: z.object({}) }),
  rename: about({ position, newName: z.string() }),
  codeAction: about({ range }),
  inlayHint: about({ range }),
  formatting: about({ options }),
  rangeFormatting: about({ options, range }),
};
const ANY = about();

/** What is wrong with a message's parameters, if anything is. */
export function validateParameters(method: string, parameters: unknown): string | undefined {
  const [group, name] = method.split("/");
  const { error } = group === "textDocument" ? (PARAMETERS[name] ?? ANY).safeParse(parameters) : {};
  return error && `${method}: ${firstProblem(error).text}`;
}
