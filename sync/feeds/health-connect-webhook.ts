// The JSON of HC Webhook, an app for Android that reads Health Connect.
//
// Nothing in a body names its resolution. A row with `metadata` is one app's own record. Any other is a sum of all apps,
// for a day or for some minutes, which a later body may repeat with a later end.

import { isRecord, quote } from "../../common/index.js";
import type { ZoneClock } from "../zone-clock.js";
import { type FeedRow, feedError, keyAt, parseCount, parseInstant } from "./values.js";

const FORMAT_ADVICE = "Send the JSON of HC Webhook, with Steps switched on.";

/** Rows end at the body's `timestamp` at the latest. */
export function parseWebhookBody(body: { timestamp?: unknown; steps?: unknown }, clock: ZoneClock): FeedRow[] {
  const timeOf = (given: unknown, key: string): number => {
    const time = parseInstant(given, clock);
    if (time) return time.ms;
    throw feedError(`"${key}" is ${given === undefined ? "missing" : quote(given)}. ${FORMAT_ADVICE}`);
  };
  const sentMs = timeOf(body.timestamp, "timestamp");
  const rows = body.steps ?? [];
  if (!Array.isArray(rows) || !rows.every(isRecord)) throw feedError(`"steps" is not a list of rows. ${FORMAT_ADVICE}`);
  return rows.map(({ count, start_time, end_time, metadata }) => {
    const start = timeOf(start_time, "start_time");
    const end = Math.max(start + 1, Math.min(timeOf(end_time, "end_time"), sentMs));
    const steps = Math.round(parseCount(count, `The count at ${start_time}`) ?? 0);
    const app = isRecord(metadata) ? metadata.data_origin : undefined;
    return typeof app === "string" && app
      ? { start, end, steps, app }
      : { start, end, steps, key: keyAt(start, "sum") };
  });
}
