// Garmin's FIT monitoring files. This file finds their readings, and garmin-days.ts turns those into intervals.
// The library's raw reader is used, because decoders that know Garmin's profile call the count "cycles" and halve it.

import type { FitRawMessage } from "fit-file-parser/raw";
import { DAY_MS, HOUR_MS, MINUTE_MS, type ZoneClock } from "../../../sync/internal.js";
import { type FileContext, fingerprint, type Importer } from "../importer.js";
import { combineDay, type GarminDay } from "./garmin-days.js";
import { FILE_ID, type Fit, isFit, loadFit, typeOfFile } from "./garmin-fit.js";

const MONITORING_FILE = 32;
/** "Monitoring A" and "monitoring daily". No sample shows what their counts mean. */
const OTHER_MONITORING_FILES = [15, 28];
const SERIAL_NUMBER = 3;
const INFO = { message: 103, localTime: 0 };
const MONITORING = { message: 55, total: 3, activity: 5, activityAndIntensity: 24, lowTime: 26, minutes: 29 };
/** Running and walking. The other activities count strokes or turns of the pedals. */
const ON_FOOT = [1, 6];

const EPOCH_MS = Date.UTC(1989, 11, 31);
/** A smaller time counts from when the watch was switched on. */
const DATED_FROM_SECONDS = 0x1000_0000;
const LOW_TIME_PERIOD_SECONDS = 0x1_0000;
/** A message may be stamped a little before the one ahead of it. That must not be read as 18 hours later. */
const BACKWARDS_SECONDS_MAX = 3600;
const OFFSET_MS_MAX = 15 * HOUR_MS;

function nextSeconds(lastSeconds: number, lowBits: number): number {
  const ahead = (lowBits - lastSeconds) & (LOW_TIME_PERIOD_SECONDS - 1);
  return lastSeconds + ahead - (ahead >= LOW_TIME_PERIOD_SECONDS - BACKWARDS_SECONDS_MAX ? LOW_TIME_PERIOD_SECONDS : 0);
}

/** Sorts one file's messages into the watch's own days, since its totals start again at its own midnight. */
class DaysOfFile {
  readonly days = new Map<number, GarminDay>();
  undatedReadings = 0;
  #seconds: number | undefined;
  /** Undefined while the watch is in the import's zone, which also knows when the clocks change. */
  #offsetMs: number | undefined;
  #firstMs: number | undefined;
  /** The watch writes a message at the end of each stretch of one activity. */
  #stretch: { readonly startMs: number; readonly endMs: number } | undefined;

  constructor(
    private readonly fit: Fit,
    private readonly clock: ZoneClock,
  ) {}

  add(message: FitRawMessage): void {
    const field = (number: number): number | undefined => this.fit.numberIn(message, number);
    const isInfo = message.globalMessageNumber === INFO.message;
    const [lowBits, last] = [isInfo ? undefined : field(MONITORING.lowTime), this.#seconds];
    const seconds =
      message.timestamp ?? (lowBits === undefined || last === undefined ? last : nextSeconds(last, lowBits));
    this.#seconds = seconds;
    const packed = isInfo ? undefined : field(MONITORING.activityAndIntensity);
    const activity = isInfo
      ? undefined
      : (field(MONITORING.activity) ?? (packed === undefined ? packed : packed & 0x1f));
    const total = activity !== undefined && ON_FOOT.includes(activity) ? field(MONITORING.total) : undefined;
    if (seconds === undefined || seconds < DATED_FROM_SECONDS) {
      if (total) this.undatedReadings++;
      return;
    }
    const atMs = EPOCH_MS + 1000 * seconds;
    this.#firstMs ??= atMs;
    if (isInfo) this.#setOffset(1000 * ((field(INFO.localTime) ?? Number.NaN) - seconds), atMs);
    if (activity !== undefined && atMs > (this.#stretch?.endMs ?? 0)) {
      this.#stretch = { startMs: this.#stretch?.endMs ?? this.#firstMs, endMs: atMs };
    }
    const day = this.#dayAt(atMs, isInfo ? undefined : field(MONITORING.minutes));
    day.untilMs = Math.max(day.untilMs, atMs);
    if (total && activity) day.readings.push({ activity, total, atMs, sinceMs: this.#stretch?.startMs ?? atMs });
  }

  #setOffset(offsetMs: number, atMs: number): void {
    if (!(Math.abs(offsetMs) <= OFFSET_MS_MAX)) return;
    const rounded = Math.round(offsetMs / MINUTE_MS) * MINUTE_MS;
    this.#offsetMs = rounded === this.clock.offsetAt(atMs) ? undefined : rounded;
  }

  /** The totals that close a day are stamped at the next midnight, so midnight belongs to the day before it. */
  #dayAt(atMs: number, minutesCovered = 0): GarminDay {
    const clockMs = atMs - 1 + (this.#offsetMs ?? this.clock.offsetAt(atMs - 1));
    const number = Math.floor(clockMs / DAY_MS);
    // When the clocks go back, a file that keeps its first offset seems to close the day at 01:00.
    const closesLongDay = minutesCovered * MINUTE_MS >= DAY_MS && clockMs % DAY_MS < HOUR_MS;
    if (!closesLongDay) return this.#day(number);
    const day = this.#day(number - 1);
    day.readings = day.readings.concat(this.days.get(number)?.readings ?? []);
    this.days.delete(number);
    return day;
  }

  #day(number: number): GarminDay {
    let day = this.days.get(number);
    if (day) return day;
    const midnight = number * DAY_MS;
    const startMs = this.#offsetMs === undefined ? this.clock.instantsOf(midnight)[0] : midnight - this.#offsetMs;
    day = { startMs, fromMs: this.#firstMs ?? startMs, untilMs: 0, readings: [] };
    this.days.set(number, day);
    return day;
  }
}

function whyNoSteps(type: number | undefined): string {
  return type !== undefined && OTHER_MONITORING_FILES.includes(type)
    ? "a kind of FIT monitoring file that stepwire cannot read"
    : "a FIT file of something other than the day's steps, such as an activity, sleep or settings";
}

function addMessages(context: FileContext, fit: Fit, id: FitRawMessage, messages: readonly FitRawMessage[]): void {
  const { workspace, file } = context;
  const found = new DaysOfFile(fit, workspace.clock);
  for (const message of messages) if (message.globalMessageNumber !== FILE_ID.message) found.add(message);
  const device = `device-${fingerprint(String(fit.numberIn(id, SERIAL_NUMBER)))}`;
  const set = context.records({ family: "garmin", device });
  for (const [number, day] of found.days) context.heldDays.add(set, number, day, combineDay, day.readings.length > 0);
  for (let left = found.undatedReadings; left > 0; left--) {
    workspace.setAside("recorded before the watch knew the time", 0, () => file.name);
  }
}

async function read(context: FileContext): Promise<void> {
  let type = typeOfFile(context.file);
  if (type !== undefined && type !== MONITORING_FILE) return context.skip(whyNoSteps(type));
  const fit = await loadFit();
  const files = await fit.read(context, [FILE_ID.message, INFO.message, MONITORING.message]);
  let hasMonitoring = false;
  for (const messages of files) {
    const id = messages.find(({ globalMessageNumber }) => globalMessageNumber === FILE_ID.message);
    type = id && fit.numberIn(id, FILE_ID.type);
    if (id === undefined || type !== MONITORING_FILE) continue;
    hasMonitoring = true;
    addMessages(context, fit, id, messages);
  }
  if (!hasMonitoring) context.skip(files.length === 0 ? "a FIT file that cannot be read" : whyNoSteps(type));
}

export const garmin: Importer = {
  format: "Garmin's monitoring files",
  recognises: ({ firstBytes }) => isFit(firstBytes),
  read,
};
