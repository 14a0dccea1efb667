// One handler for each feed. sync/feeds/ reads the bodies, and store.ts keeps their steps.

import { quote } from "../../common/index.js";
import {
  convertReading,
  feedError,
  parseCount,
  parseDays,
  parseExportBody,
  parseInstant,
  parseWebhookBody,
  type RunningState,
  requireGrouping,
  rowsOfSamples,
  type ValidInput,
  ZoneClock,
} from "../../sync/internal.js";
import type { CallerContext } from "../account/checkpoints.js";
import {
  type FeedReceipt,
  NOTHING_STORED,
  notePush,
  type Push,
  requireNotAhead,
  storeIntervals,
  storeRows,
} from "./store.js";

export function healthAutoExportFeed(
  context: CallerContext,
  { source, grouping, data }: ValidInput<"healthAutoExportFeed">,
): FeedReceipt {
  const clock = new ZoneClock(context.user.zone);
  const samples = parseExportBody(data, clock);
  const rows = samples.length === 0 ? [] : rowsOfSamples(samples, requireGrouping(samples, grouping, "the URL"), clock);
  return storeRows(context, { source, feed: "health-auto-export" }, rows);
}

export function healthConnectWebhookFeed(
  context: CallerContext,
  { source, test, ...body }: ValidInput<"healthConnectWebhookFeed">,
): FeedReceipt {
  // The app's test button sends made-up steps.
  if (test === true) return NOTHING_STORED;
  const rows = parseWebhookBody(body, new ZoneClock(context.user.zone));
  return storeRows(context, { source, feed: "health-connect-webhook" }, rows);
}

function storeReading(
  context: CallerContext,
  push: Push,
  { kind, given, at }: { kind: keyof RunningState; given: unknown; at: unknown },
  clock: ZoneClock,
): FeedReceipt {
  const { platform, sources } = context;
  const steps = parseCount(given, `"${kind}"`);
  const atMs = at === undefined ? platform.now() : parseInstant(at, clock)?.ms;
  if (atMs === undefined) throw feedError(`"at" is ${quote(at)}. Send a time such as 2026-05-04T12:00:00+02:00.`);
  requireNotAhead(atMs, platform.now());
  const state: RunningState = JSON.parse(sources.feedStateOf(push.source) ?? "{}");
  const result =
    steps === undefined ? undefined : convertReading(state, { kind, steps: Math.round(steps), atMs }, clock);
  const receipt = platform.sql.transaction(() => {
    const stored = storeIntervals(context, push.source, result?.intervals ?? [], atMs);
    notePush(context, push, undefined, result && { ...state, [kind]: result.baseline });
    return stored;
  });
  // This comes after the baseline is stored, because the next reading may show that the count really has jumped.
  if (result?.setAsideReason)
    throw feedError(`"${kind}" is ${steps}. ${result.setAsideReason} Check which sensor is sent.`);
  return receipt;
}

export function plainFeed(context: CallerContext, input: ValidInput<"plainFeed">): FeedReceipt {
  const { source, zone = context.user.zone, at } = input;
  const [kind, ...others] = (["days", "today", "counter"] as const).filter((key) => input[key] !== undefined);
  if (kind === undefined || others.length > 0) throw feedError('Send exactly one of "days", "today" and "counter".');
  if (input.test === true) return NOTHING_STORED;
  const [push, clock] = [{ source, feed: "plain" }, new ZoneClock(zone)];
  if (kind === "days") return storeRows(context, push, parseDays(input.days, clock));
  return storeReading(context, push, { kind, given: input[kind], at }, clock);
}
