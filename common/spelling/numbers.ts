// Numbers as programs and spreadsheets write them: 1234.5, 1.2345E3, 1234,5, 1,234.5, 1.234,5 and 1 234,5.

export type DecimalMark = "." | ",";

const NUMBER_CHARACTERS_MAX = 100;
const PLAIN = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const GROUPED = {
  ",": /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/,
  ".": /^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$/,
};
const SPACED = /^[-+]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?$/;
const NO_VALUE = /^(\ufffd*|-|nan|na|n\/a|#n\/a|null|none|nil|undefined)$/i;

export const otherMark = (mark: DecimalMark): DecimalMark => (mark === "." ? "," : ".");

/** Returns NaN if the cell is not a number. */
export function parseNumber(cell: string, mark: DecimalMark): number {
  if (cell.length > NUMBER_CHARACTERS_MAX) return Number.NaN;
  if (mark === "." && PLAIN.test(cell) && Number.isFinite(Number(cell))) return Number(cell);
  // After a digit, an unknown character is treated as a no-break space. Before the number it might be a minus sign.
  let text = cell.normalize("NFKC").replace(/(?<=\d)\ufffd/g, " ");
  // Spreadsheets have more ways to write a negative number: −5, (5) and 5-.
  text = text
    .trim()
    .replace("−", "-")
    .replace(/^\(([^-+]+)\)$|^([^-+]+)-$/, "-$1$2");
  const groupMark = otherMark(mark);
  if (SPACED.test(text)) text = text.replace(/[\s'’]/g, "");
  else if (GROUPED[groupMark].test(text)) text = text.replaceAll(groupMark, "");
  else if (text.includes(groupMark)) return Number.NaN;
  text = text.replace(",", ".");
  return PLAIN.test(text) && Number.isFinite(Number(text)) ? Number(text) : Number.NaN;
}

/** The same as `parseNumber`, and several times as fast on ordinary cells. */
export function numberParser(mark: DecimalMark): (cell: string) => number {
  return (cell) => {
    const value = mark === "." ? Number(cell) : cell.includes(".") ? Number.NaN : Number(cell.replace(",", "."));
    // Number() returns 0 for a blank cell.
    return value !== 0 && Number.isFinite(value) ? value : cell === "0" ? 0 : parseNumber(cell, mark);
  };
}

export function isNumber(cell: string): boolean {
  return !Number.isNaN(parseNumber(cell, ".")) || !Number.isNaN(parseNumber(cell, ","));
}

export function isNoValue(cell: string): boolean {
  return NO_VALUE.test(cell.trim());
}

/** Works out the decimal mark from cells. A cell such as 0,5 is a vote for its mark. One such as 1,024 is ambiguous. */
export class DecimalSurvey {
  readonly votes = { ".": 0, ",": 0 };
  #firstAmbiguous: string | undefined;

  /** Returns whether the cell is ambiguous. */
  add(cell: string): boolean {
    if (!/[.,．，]/.test(cell)) return false;
    const fitsPoint = !Number.isNaN(parseNumber(cell, "."));
    const fitsComma = !Number.isNaN(parseNumber(cell, ","));
    if (fitsPoint !== fitsComma) this.votes[fitsPoint ? "." : ","]++;
    else if (fitsPoint) this.#firstAmbiguous ??= cell.normalize("NFKC");
    return fitsPoint && fitsComma;
  }

  /** If there are only ambiguous cells, `groupsThousands` decides by what the caller knows of the values, or throws. */
  mark(groupsThousands: (cell: string, written: DecimalMark) => boolean): DecimalMark {
    const { ".": points, ",": commas } = this.votes;
    const cell = this.#firstAmbiguous;
    if (points + commas > 0 || cell === undefined) return commas > points ? "," : ".";
    const written = cell.includes(",") ? "," : ".";
    return groupsThousands(cell, written) ? otherMark(written) : written;
  }
}
