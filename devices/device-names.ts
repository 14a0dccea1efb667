// The one rule by which a text matches a device's advertised name.

/** How well a text fits a name. Where one device must be chosen, only the best fit that was found counts. */
export const NameFit = { none: 0, laterWord: 1, start: 2, whole: 3 } as const;

/**
 * The places where a word starts or ends: beside any character that is not a letter or a digit, and at a capital that
 * begins a word, as in "SmartBand" and "BLESensor".
 */
const WORD_EDGES = /(?<![\p{L}\p{M}\p{N}])|(?![\p{L}\p{M}\p{N}])|(?<=\p{Ll})(?=\p{Lu})|(?=\p{Lu}\p{Ll})/gu;

/** A text matches from the start of the name or of any of its words. Case matters only for a whole name. */
export function nameFit(name: string | undefined, text: string): number {
  if (name === undefined) return NameFit.none;
  if (name === text) return NameFit.whole;
  const startsAt = (index: number): boolean => name.slice(index).toLowerCase().startsWith(text.toLowerCase());
  if (startsAt(0)) return NameFit.start;
  return [...name.matchAll(WORD_EDGES)].some(({ index }) => startsAt(index)) ? NameFit.laterWord : NameFit.none;
}
