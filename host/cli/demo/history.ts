// A made-up year for the demo's dashboard: steps from a phone that is carried on longer walks, and from an older band.

import type { Interval, SyncClient } from "../../../sync/index.js";
import { addDays, DAY_MS, dateAt, HOUR_MS, LIMITS, startOfDay, utcText } from "../../../sync/internal.js";

const PHONE = "simulated phone";
const BAND = "simulated band";
/** A little over a year, to fill the dashboard's calendar. */
const DAYS = 380;
/** About what the simulated ring counts in a day. */
const GOAL = 7500;
const FIRST_HOUR = 7;
/** Steps in each hour from FIRST_HOUR on. */
const WORKDAY = [420, 1500, 380, 260, 340, 1050, 620, 240, 300, 520, 900, 1450, 480, 260, 120];
const REST_DAY = [30, 160, 520, 1150, 1400, 700, 480, 1100, 1250, 640, 420, 380, 520, 240, 110];

/** A number from 0 up to 1 that looks random but depends only on the arguments, so that every run shows the same year. */
function noise(seed: number, salt: number): number {
  const mixed = Math.imul(seed ^ Math.imul(salt, 0x27d4eb2f), 0x9e3779b1);
  return (Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 0) / 2 ** 32;
}

function hoursOf(date: string, zone: string): { phone?: Interval; band?: Interval }[] {
  const day = Date.parse(date) / DAY_MS;
  const isRestDay = [0, 6].includes(new Date(date).getUTCDay());
  const summer = -Math.cos((2 * Math.PI * day) / 365.25);
  const activity = (0.55 + 0.9 * noise(day, 1)) * (0.9 + 0.18 * summer) * (isRestDay && noise(day, 2) < 0.2 ? 1.6 : 1);
  const isBandWorn = noise(day, 3) > 0.15;
  const midnightMs = startOfDay(date, zone);
  return (isRestDay ? REST_DAY : WORKDAY).map((usual, index) => {
    const startMs = midnightMs + (FIRST_HOUR + index) * HOUR_MS;
    const hour = { start: utcText(startMs), end: utcText(startMs + HOUR_MS), observedAt: utcText(startMs + HOUR_MS) };
    const steps = usual * activity * (0.6 + 0.8 * noise(day * 24 + index, 4));
    return {
      ...(isBandWorn && noise(day * 24 + index, 5) > 0.1 && { band: { ...hour, steps: Math.round(steps) } }),
      ...(usual > 450 && { phone: { ...hour, steps: Math.round(0.85 * steps) } }),
    };
  });
}

/** Uploads the days before `untilMs`. */
export async function uploadYear(client: SyncClient, untilMs: number, zone: string): Promise<void> {
  const last = dateAt(untilMs - 1, zone);
  const hours = Array.from({ length: DAYS }, (_, index) => hoursOf(addDays(last, index + 1 - DAYS), zone)).flat();
  const past = (interval?: Interval): Interval[] => (interval && Date.parse(interval.end) <= untilMs ? [interval] : []);
  for (const [source, intervals] of [
    [PHONE, hours.flatMap(({ phone }) => past(phone))],
    [BAND, hours.flatMap(({ band }) => past(band))],
  ] as const) {
    for (let at = 0; at < intervals.length; at += LIMITS.intervalsPerUpload) {
      await client.upload({ source, intervals: intervals.slice(at, at + LIMITS.intervalsPerUpload) });
    }
  }
  await client.upload({ source: BAND, intervals: [], heardAt: utcText(untilMs), battery: 4 });
  // With no past goals, the goal is also that of the made-up year.
  await client.call("updateAccount", { goal: GOAL, pastGoals: [] });
}

/** Lets the phone count most of the device's longer walks too. These steps overlap the device's, so no total changes. */
export async function uploadOverlap(client: SyncClient, source: string, sinceMs: number): Promise<void> {
  const now = utcText(Date.now());
  const intervals: Interval[] = [];
  for await (const { start, end, steps } of client.intervals({ source, from: utcText(sinceMs), to: now })) {
    const isOver = Date.parse(start) + HOUR_MS < Date.parse(now);
    if (isOver && steps > 450) intervals.push({ start, end, steps: Math.round(0.85 * steps), observedAt: now });
  }
  await client.upload({ source: PHONE, intervals, heardAt: now, battery: 58 });
}
