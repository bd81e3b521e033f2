import type { DIALECTS } from "./constants";

/** Each assembly dialect's name in messages and in the status bar. */
export const DIALECT_NAMES: Record<Exclude<(typeof DIALECTS)[number], "auto">, string> = {
  gnu: "GNU as",
  codewarrior: "CodeWarrior",
  diab: "Diab",
  asl: "Macroassembler AS",
};
