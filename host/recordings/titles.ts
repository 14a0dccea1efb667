// Reads what the titles above a table say about its samples.

export interface TitleFacts {
  readonly rateHz: number | undefined;
  /** The indexes of x, y and z, for a device whose exports have no column names. */
  readonly axes: readonly number[] | undefined;
  /** Set if each row holds activity counts for a period of this length, such as "00:01:00". */
  readonly epoch: string | undefined;
}

const TITLE_CHARACTERS_MAX = 300;
const RATE_LABEL = String.raw`(?:\bat|(?:sampl\w*|data|measurement)[ _]?(?:rate|freq[a-z]*)|^\W*(?:rate|frequency))`;
const NUMBER = String.raw`(\d+(?:[.,]\d+)?)`;
/** Such as "at 30 Hz" or "Sample rate (Hz): 12.5". */
const RATE = new RegExp(String.raw`${RATE_LABEL}(?:[\W_]+${NUMBER}\s*hz\b|[\W_]+hz\W+${NUMBER})`, "gi");
/** After these words, a frequency is not the rate of the rows. */
const OTHER_FREQUENCY = /filter|pass\b|cut.?off|bandwidth|gyr|magnet|gps/i;
const GENEACTIV = /^\W*device type\W+geneactiv/i;
const ACTIGRAPH_EPOCH = /^\W*epoch period \(hh:mm:ss\)\W+(\d+:\d\d:\d\d)/i;

function ratesIn(title: string): number[] {
  return [...title.matchAll(RATE)]
    .filter(({ index }) => !OTHER_FREQUENCY.test(title.slice(0, index)))
    .map(([, before, after]) => Number((before ?? after)?.replace(",", ".")));
}

export function readTitles(lines: readonly string[]): TitleFacts {
  const titles = lines.map((line) => line.slice(0, TITLE_CHARACTERS_MAX));
  const [rateHz, ...otherRates] = new Set(titles.flatMap(ratesIn));
  return {
    rateHz: rateHz && otherRates.length === 0 ? rateHz : undefined,
    axes: titles.some((title) => GENEACTIV.test(title)) ? [1, 2, 3] : undefined,
    epoch: titles.map((title) => ACTIGRAPH_EPOCH.exec(title)?.[1]).find((period) => /[1-9]/.test(period ?? "")),
  };
}
