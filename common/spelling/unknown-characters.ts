// A file in Windows-1252, or in UTF-16 without a byte-order mark, does not say what its encoding is. Its ASCII
// characters are read correctly. Each other character becomes U+FFFD, or control characters, and is called unknown.
// Such a file is still usable, because the code that matches names, numbers and dates allows for unknown characters.

/** Control characters match as they are, and as `quote` writes them. One before a "[" is a terminal's colour code. */
const UNKNOWN = /\ufffd|([^\P{Cc}\t\n\r\x7f-\x9f]|\\u00[01].)(?!\[)/u;

export const SAVE_AS_UTF8 = "The file is not UTF-8, so some of its characters are unknown. Save it as UTF-8.";

export function hasUnknownCharacters(text: string): boolean {
  return UNKNOWN.test(text);
}

/** How the text reads if it was saved in Windows-1252, in lower case. */
function masked(text: string): string {
  return text.replace(/\P{ASCII}/gu, "\ufffd").toLowerCase();
}

/** Whether a header's cell is the name that the user typed, in any case. An unknown character matches any accent. */
export function isSameName(cell: string, name: string): boolean {
  return [name.trim().toLowerCase(), masked(name.trim())].includes(cell.trim().toLowerCase());
}

/** Returns a function that fills in the unknown letters of these words, so that "M\ufffdrz" becomes "März". */
export function wordRestorer(words: readonly string[]): (text: string) => string {
  const accented = words.filter((word) => /^[a-z]*[\xa1-\xff][a-z\xa1-\xff]*$/.test(word));
  const byMask = new Map(accented.map((word) => [masked(word), word]));
  const pattern = new RegExp(`(?<![a-z])(${[...byMask.keys()].join("|")})(?![a-z])`, "gi");
  const restore = (found: string): string =>
    found.replace(/\ufffd/g, (unknown, index: number) => byMask.get(found.toLowerCase())?.[index] ?? unknown);
  return (text) => (text.includes("\ufffd") ? text.replace(pattern, restore) : text);
}

/** Lower case, without accents. */
export function plainLetters(text: string): string {
  const decomposed = text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "");
  return decomposed.normalize("NFC").toLowerCase();
}
