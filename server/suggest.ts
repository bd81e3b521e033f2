import { closest, distance } from "fastest-levenshtein";

/** `; did you mean "size"?`, or nothing when no candidate is near. */
export function suggestion(word: string, candidates: readonly string[]): string {
  const lowered = candidates.map((candidate) => candidate.toLowerCase());
  const best = closest(word.toLowerCase(), lowered);
  return distance(word.toLowerCase(), best) <= 2 ? `; did you mean "${candidates[lowered.indexOf(best)]}"?` : "";
}
