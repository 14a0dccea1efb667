// Apple Health's export.xml. It runs to gigabytes, its DTD is often broken, and few of its records are steps. So the
// text is searched for the type of those few, and only their tags go to the parser.

import { Parser } from "htmlparser2";
import { quote } from "../../../common/index.js";
import { fingerprint, type Importer, type Reading } from "../importer.js";
import { asNumber } from "../json.js";
import type { Part } from "../part.js";
import { instantOf, parseStamp } from "../stamps.js";

const STEP_COUNT = "HKQuantityTypeIdentifierStepCount";
const ROOT = /<HealthData[\s>/]/;
const ROOT_END = "</HealthData";
const TAG_CHARACTERS_MAX = 1 << 13;
/** The only words of a source's name that are kept, since the rest is likely to be its owner's. */
const KINDS = /(?:apple\s)?(watch)|\b(iphone|ipod|fitbit|garmin|withings|oura|zepp|polar|huawei|suunto|pebble)\b/i;

type Attributes = Readonly<Record<string, string>>;

/** Gives each tag that holds the type of steps, in text that comes in pieces. */
class TagFinder {
  ended = false;
  #text = "";
  #from = 0;
  #awaiting: RegExp | undefined = ROOT;
  readonly #marks = new RegExp(`${STEP_COUNT}|<!--|${ROOT_END}`, "g");
  readonly #tag = /<\w+(?:[^>"']|"[^"]*"|'[^']*')*>/y;

  constructor(private readonly found: (tag: string | undefined) => void) {}

  /** A mark near the end of the text waits for the rest of its tag, unless the text is `complete`. */
  push(piece: string, complete = false): void {
    const text = this.#text + piece;
    const limit = complete ? text.length : text.length - TAG_CHARACTERS_MAX;
    let at = this.#from;
    while (at < limit) {
      if (this.#awaiting) {
        const index = text.slice(at).search(this.#awaiting);
        if (index >= 0) this.#awaiting = undefined;
        at = index < 0 ? limit : at + index;
        continue;
      }
      this.#marks.lastIndex = at;
      const mark = this.#marks.exec(text);
      if (mark === null || mark.index >= limit) break;
      at = this.#marks.lastIndex;
      if (mark[0] === STEP_COUNT) at = this.#takeTagAround(text, mark.index) ?? at;
      else if (mark[0] === ROOT_END) this.ended = true;
      else this.#awaiting = /-->/;
    }
    const kept = Math.max(0, limit - TAG_CHARACTERS_MAX);
    this.#from = Math.max(at, limit) - kept;
    this.#text = text.slice(kept);
  }

  /** Returns where the tag ends. A device's description may hold a bare "<HKDevice: ". */
  #takeTagAround(text: string, index: number): number | undefined {
    let start = text.lastIndexOf("<", index);
    while (start > 0 && /^<<?HKDevice/.test(text.slice(start, start + 10))) start = text.lastIndexOf("<", start - 1);
    this.#tag.lastIndex = 0;
    const tag = start < 0 ? undefined : this.#tag.exec(text.slice(start, start + TAG_CHARACTERS_MAX))?.[0];
    this.found(tag);
    return tag === undefined ? undefined : Math.max(index + 1, start + tag.length);
  }
}

function partFor(reading: Reading, label: string): Part {
  const isFit = /^(google\s)?fit$/i.test(label);
  const [, watch, other] = KINDS.exec(label) ?? [];
  const device = isFit ? "google-fit" : `${(watch ?? other ?? "source").toLowerCase()}-${fingerprint(label)}`;
  return reading.part({ family: "apple-health", device, label, origin: isFit ? "google-fit" : undefined });
}

async function read(reading: Reading): Promise<void> {
  const parts = new Map<string, Part>();
  let records = 0;
  const add = ({ sourceName, source, startDate = "", endDate = "", value }: Attributes): void => {
    const [start, end] = [instantOf(parseStamp(startDate, "ymd")), instantOf(parseStamp(endDate, "ymd"))];
    const steps = asNumber(value);
    if (Number.isNaN(start + end)) {
      reading.bad(
        `step record ${records} runs from ${quote(startDate)} to ${quote(endDate)}, which are not two times with offsets`,
      );
      return;
    }
    if (Number.isNaN(steps)) {
      reading.bad(`the step record of ${startDate} has ${quote(value ?? "")} for its value`);
      return;
    }
    // Not by `device`, which holds an address in memory that changes from record to record.
    const label = sourceName ?? source ?? "";
    if (!parts.has(label)) parts.set(label, partFor(reading, label));
    parts.get(label)?.addInterval(start, end, steps);
  };
  const onopentag = (name: string, attributes: Attributes): void => {
    if (name === "Record" && attributes.type?.trim() === STEP_COUNT) add(attributes);
  };
  const parser = new Parser({ onopentag }, { xmlMode: true });
  const finder = new TagFinder((tag) => {
    records++;
    if (tag === undefined) reading.bad(`step record ${records} is cut short or has a stray quote`);
    else parser.parseComplete(tag);
  });
  for await (const chunk of reading.file.text()) finder.push(chunk);
  finder.push("", true);
  if (!finder.ended) reading.bad(`it is cut short, ending without ${ROOT_END}>`);
}

export const appleHealth: Importer = {
  format: "Apple Health",
  recognises: ({ head }) => /^\s*</.test(head) && (ROOT.test(head) || head.includes("<!DOCTYPE HealthData")),
  read,
};
