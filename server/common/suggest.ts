import { closest, distance } from "fastest-levenshtein";

const MAX_EDIT_DISTANCE = 2;

/** The candidate that `word` is most likely a misspelling of, ignoring letter case. Undefined if none is close. */
export function findClosestName(word: string, candidates: readonly string[]): string | undefined {
  if (candidates.length === 0) return undefined;
  const lowerCaseCandidates = candidates.map((candidate) => candidate.toLowerCase());
  const best = closest(word.toLowerCase(), lowerCaseCandidates);
  return distance(word.toLowerCase(), best) <= MAX_EDIT_DISTANCE
    ? candidates[lowerCaseCandidates.indexOf(best)]
    : undefined;
}

/** A hint to append to an error message, such as `; did you mean "size"?`. Empty if no candidate is close. */
export function didYouMean(word: string, candidates: readonly string[]): string {
  const closestName = findClosestName(word, candidates);
  return closestName === undefined ? "" : `; did you mean "${closestName}"?`;
}
