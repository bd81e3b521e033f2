import { type CompletionItem, CompletionItemKind, type MarkupContent } from "vscode-languageserver-types";
import { REGISTERS } from "../../emulator/spec/registers";
import { sprNumber } from "../assembler/register-names";
import { describeRegister } from "./descriptions";

const documentationByName = new Map<string, MarkupContent>();

/** Lists the SPRs that `mtspr`, `mfspr` or `mftb` can name, each with its number for that instruction. */
export function listSprs(mnemonic: string): { item: CompletionItem; number: string }[] {
  const writing = mnemonic === "mtspr";
  return REGISTERS.flatMap((register) => {
    const { name, readSpr, writeSpr, access, description } = register;
    if (writing ? writeSpr === undefined || access === "read-only" : readSpr === undefined) return [];
    if (mnemonic === "mftb" && !name.startsWith("TB")) return [];
    const number = String(sprNumber(register, writing));
    const documentation = documentationByName.get(name) ?? { kind: "markdown", value: describeRegister(register) };
    documentationByName.set(name, documentation);
    const item: CompletionItem = {
      label: name,
      kind: CompletionItemKind.Variable,
      detail: `SPR ${number}: ${description}`,
      // The list shows these in every row, and `detail` only for the selected one.
      labelDetails: { detail: ` ${number}`, description },
      documentation,
    };
    return [{ item, number }];
  });
}
