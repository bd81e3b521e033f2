import { z } from "zod";
import { mostRelevantIssue } from "../common/validation";
import { OPERANDS_REQUEST } from "./operands";

const position = z.object({ line: z.int().min(0), character: z.int().min(0) });
const range = z.object({ start: position, end: position });
const uri = z.string().refine((text) => URL.canParse(text), "expected a URI");
const options = z.object({ tabSize: z.int().min(1).max(1000) });
const documentRequest = (otherFields: z.ZodRawShape = {}): z.ZodType =>
  z.object({ textDocument: z.object({ uri }), ...otherFields });
const AT_POSITION = documentRequest({ position });

/** For each `textDocument/` method, a schema of the parameters that its handler reads. */
const PARAMETERS: Partial<Record<string, z.ZodType>> = {
  didOpen: z.object({ textDocument: z.object({ uri, text: z.string() }) }),
  didChange: z.object({
    textDocument: z.object({ uri, version: z.number() }),
    contentChanges: z.array(z.object({ text: z.string(), range: range.optional() })),
  }),
  ...Object.fromEntries(
    ["completion", "signatureHelp", "hover", "definition", "prepareRename"].map((name) => [name, AT_POSITION]),
  ),
  references: documentRequest({ position, context: z.object({}) }),
  rename: documentRequest({ position, newName: z.string() }),
  codeAction: documentRequest({ range }),
  inlayHint: documentRequest({ range }),
  formatting: documentRequest({ options }),
  rangeFormatting: documentRequest({ options, range }),
};
const DOCUMENT_ONLY = documentRequest();
const folders = z.array(z.object({ uri }));
/** The same for other methods, by their full names. */
const OTHER_PARAMETERS = new Map<string, z.ZodType>([
  [OPERANDS_REQUEST, AT_POSITION],
  ["workspace/symbol", z.object({ query: z.string() })],
  ["workspace/executeCommand", z.object({ command: z.string(), arguments: z.array(z.unknown()).optional() })],
  ["workspace/didChangeWatchedFiles", z.object({ changes: z.array(z.object({})) })],
  ["workspace/didChangeWorkspaceFolders", z.object({ event: z.object({ added: folders, removed: folders }) })],
]);

/** Returns an error message if a message's parameters are malformed. */
export function validateParameters(method: string, parameters: unknown): string | undefined {
  const [group, name] = method.split("/");
  const standard = group === "textDocument" ? (PARAMETERS[name] ?? DOCUMENT_ONLY) : undefined;
  const error = (OTHER_PARAMETERS.get(method) ?? standard)?.safeParse(parameters).error;
  return error && `${method}: ${mostRelevantIssue(error).text}`;
}
