// Apple Health's export.xml. It can be gigabytes long, its DTD is often broken, and few of its records are steps.
// So the text is searched for the step count's type, and only the tags that have it go to the XML parser.

import { Parser } from "htmlparser2";
import { quote } from "../../../common/index.js";
import { instantOf, parseTimestamp } from "../../tables/index.js";
import { cached, type FileContext, fingerprint, type Importer } from "../importer.js";
import { asNumber } from "../json.js";
import type { RecordSet } from "../record-set.js";

const STEP_COUNT = "HKQuantityTypeIdentifierStepCount";
const ROOT = /<HealthData[\s>/]/;
const ROOT_END = "</HealthData";
const TAG_CHARACTERS_MAX = 1 << 13;
/** The only words of a source's name that are kept, because the rest is likely to be its owner's name. */
const KINDS = /(?:apple\s)?(watch)|\b(iphone|ipod|fitbit|garmin|withings|oura|zepp|polar|huawei|suunto|pebble)\b/i;

type Attributes = Readonly<Record<string, string>>;

/** Finds each tag that has the step count's type, in text that arrives in pieces. */
class TagFinder {
  ended = false;
  #text = "";
  #from = 0;
  #awaiting: RegExp | undefined = ROOT;
  readonly #marks = new RegExp(`${STEP_COUNT}|<!--|${ROOT_END}`, "g");
  readonly #tag = /<\w+(?:[^>"']|"[^"]*"|'[^']*')*>/y;

  constructor(private readonly found: (tag: string | undefined) => void) {}

  /** A match near the end of the text waits for the rest of its tag, unless the text is `complete`. */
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

function setFor(context: FileContext, label: string): RecordSet {
  const isFit = /^(google[\s\ufffd])?fit$/i.test(label);
  const [, watch, other] = KINDS.exec(label) ?? [];
  const device = isFit ? "google-fit" : `${(watch ?? other ?? "source").toLowerCase()}-${fingerprint(label)}`;
  return context.records({ family: "apple-health", device, label, origin: isFit ? "google-fit" : undefined });
}

async function read(context: FileContext): Promise<void> {
  const setOf = cached((label: string) => setFor(context, label));
  let records = 0;
  const add = ({ sourceName, source, startDate = "", endDate = "", value }: Attributes): void => {
    const [start, end] = [instantOf(parseTimestamp(startDate, "ymd")), instantOf(parseTimestamp(endDate, "ymd"))];
    const steps = asNumber(value);
    if (Number.isNaN(start + end)) {
      const span = `from ${quote(startDate)} to ${quote(endDate)}`;
      context.reject(`step record ${records} runs ${span}, which are not two times with offsets`);
    } else if (Number.isNaN(steps)) {
      context.reject(`the step record of ${startDate} has ${quote(value ?? "")} for its value`);
    } else {
      // The attribute `device` is not used, because it holds a memory address that changes from record to record.
      setOf(sourceName ?? source ?? "").addInterval(start, end, steps);
    }
  };
  const onopentag = (name: string, attributes: Attributes): void => {
    if (name === "Record" && attributes.type?.trim() === STEP_COUNT) add(attributes);
  };
  const parser = new Parser({ onopentag }, { xmlMode: true });
  const finder = new TagFinder((tag) => {
    records++;
    if (tag === undefined) context.reject(`step record ${records} is cut short or has a stray quote`);
    else parser.parseComplete(tag);
  });
  for await (const chunk of context.file.text()) finder.push(chunk);
  finder.push("", true);
  if (!finder.ended) context.reject(`it is cut short, ending without ${ROOT_END}>`);
}

export const appleHealth: Importer = {
  format: "Apple Health",
  recognises: ({ head }) => /^\s*</.test(head) && (ROOT.test(head) || head.includes("<!DOCTYPE HealthData")),
  read,
};
