// Cases that the unit tests check against literal results, and the integration tests against GNU as.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/paths";

/** Each is [source, the item to accept, the instruction word that the completed source assembles to]. */
export const REGISTER_COMPLETIONS = [
  ["# A comment\n mtspr IC‸, 3\n", "ICTRL", "7c7e23a6"],
  [" mtspr ‸, 3\n", "TBL", "7c7c43a6"],
  [" mfspr 3, L‸\n", "LR", "7c6802a6"],
  ["ICTRL = 158\n mtspr ‸, 3\n", "ICTRL", "7c7e23a6"],
  ["/* A\n comment */\n lis 3, SC‸@ha\n", "SCCR", "3c608008"],
];

/** Each is [source, the text that is underlined, the message, the source after the quick fix if there is one]. */
export const DIAGNOSTICS = [
  [" add r3, r4, r5,", "add r3, r4, r5,", /takes 3 operands, not 4/, " add r3, r4, r5"],
  [" li r3, 0x12345678", "0x12345678", /out of range/, " lis r3, 0x12345678@h\n ori r3, r3, 0x12345678@l"],
  [" lis r3, 0x8007FC00", "0x8007FC00", /out of range/, " lis r3, 0x8007FC00@h"],
  [" beq cr1, far\n .space 40000\nfar:", "far", /out of reach/, " bne cr1, .+8\n b far\n .space 40000\nfar:"],
  [" mtspr 268, r3", "268", /TBL cannot be written as SPR 268/, " mtspr 284, r3"],
  [" stww r3, 0(r1)", "stww", /did you mean "stw"/, " stw r3, 0(r1)"],
  [" lwsync", "lwsync", /did you mean "sync"/, " sync"],
  [" .byte 1\n nop", "nop", /not on a word boundary/, " .byte 1\n\t.balign 4\n nop"],
  [" mtspr PVR, r3", "PVR", /PVR is read-only/],
  [" mfspr r3, EIE", "EIE", /EIE is write-only/],
  [" mfspr r3, 1008", "1008", /no SPR 1008/],
  ["a: nop\na: nop", "a", /duplicate/],
  [" dcbz r3, r4", "dcbz", /traps on dcbz.*data cache/],
  [" b .Lnowhere", ".Lnowhere", /not defined/],
  [" addi r3, r3, r4", "r4", /r4 is a register/],
  ['.include "lib/defs.inc"\n li r3, BIG', "BIG", /0x12345 is out of range/],
  [".macro m v\n li r3, \\v\n.endm\n m 99999", "m 99999", /out of range.*in the macro m/],
  [".macro m\n m\n.endm\n m", "m", /nest more than 100/],
  [".rept 1 << 40\n nop\n.endr", ".rept 1 << 40", /too many statements/],
];

/** Accepts the completion item with this label, and returns the new source. */
export async function acceptCompletion(file, label) {
  const { textEdit, additionalTextEdits = [] } = (await file.request("completion")).items.find(
    (item) => item.label === label,
  );
  return file.apply([...additionalTextEdits, textEdit]);
}

export async function format(file, insertSpaces = true) {
  return file.apply(await file.request("formatting", { options: { tabSize: 8, insertSpaces } }));
}

/** A program made of the editor's code snippets. It fills registers, makes a system call, and then sets r20 to 1. */
export function programFromSnippets() {
  const snippets = Object.values(
    JSON.parse(readFileSync(join(ROOT, "syntaxes", "ppc-asm.code-snippets.json"), "utf8")),
  );
  const [vectors, handler, chipSelect] = snippets.map(({ body }) =>
    body
      .join("\n")
      .replace(/\$\{\d:([^}]*)\}|\$0/g, "$1")
      .replaceAll("\\\\", "\\"),
  );

  const clobber = Array.from({ length: 10 }, (_, i) => `li ${3 + i}, -1`).join("; ");
  const fill = Array.from({ length: 13 }, (_, n) => (n === 1 ? "" : `li ${n}, ${n + 100}`)).join("; ");
  return `${vectors.replace(/(0xC00.*\n\tb\t)unexpected/, "$1handler")}\n${chipSelect}\n${fill}; mtctr 5; sc; li 20, 1; b .\n${handler}\non_exception: ${clobber}; mtctr 3; blr\n`;
}
