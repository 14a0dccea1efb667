// One simulated week of a person, their devices, the real agent, the real Worker and three destinations, with
// faults everywhere. Then the faults stop, and everything must agree exactly.

import assert from "node:assert/strict";
import { offsetMsAt } from "../../dist/sync/internal.js";
import { Luck } from "../support/luck.js";
import { plainTotal } from "../support/plain-ledger.js";
import { DAY, HOUR, MINUTE, VirtualClock } from "../support/virtual-clock.js";
import { Cloud } from "./cloud.js";
import { Host } from "./host.js";
import { WornBand, WornPedometer, WornRing, WornWatch } from "./wearers.js";
import { WornBangle } from "./wearers-banglejs.js";
import { WornHuami, WornZeppOs } from "./wearers-huami.js";
import { WornMoyoung } from "./wearers-moyoung.js";
import { UsedTreadmill, UsedWalkingPad } from "./wearers-pads.js";

const WEARERS = [
  WornRing,
  WornWatch,
  WornBand,
  WornPedometer,
  WornBangle,
  WornHuami,
  WornZeppOs,
  WornMoyoung,
  UsedWalkingPad,
  UsedTreadmill,
];
const ZONES = ["Europe/Berlin", "America/New_York", "Asia/Kathmandu", "Australia/Lord_Howe", "Pacific/Auckland", "UTC"];
/** Most of these weeks have a change of daylight saving in one of the zones. */
const STARTS = ["2026-03-05", "2026-03-26", "2026-04-02", "2026-09-30", "2026-10-22", "2026-10-29", "2026-12-28"];
/**
 * When daylight saving ends, an hour repeats, and a ring puts both hours into one bucket. A Bangle.js does not record
 * how long after such a change its clock was set, so a second reading can move those steps by an hour. A Da Fit watch's
 * midnight is then an hour off, and its clock cannot be read.
 */
const LEEWAY_MS = { ring: HOUR + 2 * MINUTE, bangle: HOUR + 2 * MINUTE, moyoung: HOUR + 2 * MINUTE };
const ALL_TIME = { from: "1970-01-01", to: "2099-12-31" };
/** A device keeps about a week, so even with wrong clocks no step is dated longer than this before the week. */
const DATED_EARLY_MS = 10 * DAY;

function walkNowAndThen(world) {
  const { luck, worn } = world;
  let busyUntilMs = 0;
  luck.every(6 * HOUR, () => {
    if (Date.now() < busyUntilMs) return;
    busyUntilMs = Date.now() + 10 * MINUTE;
    const wearing = worn.filter(() => luck.chance(0.8));
    for (let stretch = 0; stretch < 3; stretch++) {
      const steps = luck.between(50, 400);
      setTimeout(() => wearing.map((each) => each.walk(steps - luck.between(0, 20))), 1 + stretch * 3 * MINUTE);
    }
  });
}

/** Daily totals from two zones, imported again and again with other counts. Their overlaps chain through the week. */
function importDailyTotals({ luck, cloud }) {
  const firstMs = Date.now() + DAY;
  luck.every(DAY / 2, () => {
    const offsetMs = luck.pick([0, 9 * HOUR]);
    const start = firstMs + offsetMs;
    const intervals = Array.from({ length: Math.max(0, Math.floor((Date.now() - start) / DAY)) }, (_, day) => ({
      start: new Date(start + day * DAY).toISOString(),
      end: new Date(start + (day + 1) * DAY).toISOString(),
      steps: luck.between(1, 4000),
      observedAt: new Date().toISOString(),
    }));
    // No agent would send an import again, so an older backup would lack steps that the destinations have.
    cloud.discardBackup();
    // The Worker may crash. The checks then go by the intervals that it has.
    cloud.client.upload({ source: `totals ${offsetMs / HOUR}`, intervals }).catch(() => {});
  });
}

async function runWeek(seed, clock, { withoutTransactions, log }) {
  const luck = new Luck(seed);
  luck.onFault = (fault) => log("fault", fault);
  Math.random = () => luck.next();
  clock.nowMs = Date.parse(luck.pick(STARTS)) + luck.between(0, DAY);
  const zone = luck.pick(ZONES);
  const world = {
    luck,
    zone,
    startMs: clock.nowMs,
    withoutTransactions,
    log,
    offsetMinutes: offsetMsAt(clock.nowMs, zone) / MINUTE,
    faultRate: luck.pick([0.02, 0.1, 0.25]),
    clocksJump: luck.chance(0.5),
    periodMs: luck.chance(0.02) ? 30 * MINUTE : luck.between(4, 11) * HOUR,
  };
  world.cloud = new Cloud(luck, world);
  await clock.until(world.cloud.open(zone));
  const kinds = [luck.pick([WornRing, WornWatch]), ...WEARERS.filter(() => luck.chance(1.5 / WEARERS.length))];
  world.worn = [...new Set(kinds)].map((Kind) => new Kind(world));
  const host = new Host(world);
  world.host = host;
  world.uploaded = () => host.sql.run("SELECT 1 FROM buckets WHERE source = 'ring'").length > 0;
  walkNowAndThen(world);
  if (seed % 10 === 3) importDailyTotals(world);
  luck.every(14 * DAY, () => {
    if (!luck.strikes("travel")) return;
    Object.assign(world, { zone: luck.pick(ZONES), travelled: true });
    host.restart();
  });
  await clock.advance(6.5 * DAY);
  luck.calm = true;
  await clock.advance(DAY / 2);
  await clock.until(world.cloud.undoChanges());
  // A revoked grant is noticed only when something is sent. That may be these changes, or what an agent has held back.
  for (const hours of [1, 10]) {
    await clock.advance(hours * HOUR);
    await clock.until(world.cloud.reconnectIfParked());
  }
  await clock.advance(2 * HOUR);
  if (world.failure) throw world.failure;
  return { world, homeZone: zone };
}

function agree(what, actual, expected) {
  assert.deepEqual({ [what]: actual }, { [what]: expected });
}

function withSteps(days) {
  return Object.fromEntries(Object.entries(days).filter(([, steps]) => steps > 0));
}

/** Checks that no step is dated before it was taken, or after it was reported. */
function checkPlacement({ source, progress }, all) {
  const intervals = all.filter((interval) => interval.source === source);
  const leewayMs = LEEWAY_MS[source] ?? 2 * MINUTE;
  for (const [index, { atMs, reported }] of progress.entries()) {
    const when = `${source} at ${new Date(atMs).toISOString()}`;
    const filedBefore = plainTotal(intervals.filter(({ end }) => Date.parse(end) < atMs - leewayMs));
    assert.ok(filedBefore <= (progress[index - 1]?.taken ?? 0), `Steps of the ${when} are filed too early.`);
    const filedBy = plainTotal(intervals.filter(({ start }) => Date.parse(start) < atMs + leewayMs));
    assert.ok(filedBy >= reported, `Steps of the ${when} are filed too late.`);
  }
}

async function check({ world: { cloud, worn, clocksJump, travelled, startMs, log }, homeZone }) {
  const { client, worker } = cloud;
  const intervals = [];
  for await (const interval of client.intervals(ALL_TIME)) intervals.push(interval);
  for (const interval of intervals) log("ledger", ...Object.values(interval));
  const range =
    intervals.length === 0
      ? { from: "2026-01-01", to: "2026-01-01" }
      : { from: intervals[0].start, to: new Date().toISOString() };
  const tooEarly = intervals.filter(({ start }) => Date.parse(start) < startMs - DATED_EARLY_MS);
  agree("intervals from long before the week", tooEarly, []);
  const known = new Set(intervals.map(({ source }) => source));
  for (const { source, reported, undated } of worn) {
    const total = known.has(source) ? (await client.steps({ ...range, source, by: "month" })).total : 0;
    const dated = Math.min(undated, Math.max(0, total - reported));
    agree(`the ledger's steps of the ${source}`, total, reported + dated);
  }
  if (!clocksJump && !travelled) for (const each of worn) checkPlacement(each, intervals);
  const { total, buckets } = await client.steps({ ...range, zone: homeZone });
  agree("the ledger's total", total, plainTotal(intervals));
  const days = withSteps(Object.fromEntries(buckets.map(({ start, steps }) => [start.slice(0, 10), steps])));
  agree("the webhook's days", withSteps(worker.webhook.days()), days);
  agree("the days at intervals.icu", withSteps(worker.intervalsIcu.days()), cloud.expectedAtIntervalsIcu(days));
  agree("Google Fit's total", worker.google.total(), total);
  for (const { start, end, steps } of buckets.slice(1)) {
    agree(`Google Fit on ${start}`, worker.google.total(Date.parse(start), Date.parse(end)), steps);
  }
  return total;
}

/** Resolves to the faults that happened and the total of steps. `withoutTransactions` breaks the "agent" or the "Worker". */
export async function simulateWeek(seed, { withoutTransactions, verbose = false } = {}) {
  const clock = new VirtualClock(0);
  const log = (...words) => verbose && process.stderr.write(`${new Date().toISOString()} ${words.join(" ")}\n`);
  const [random, logError] = [Math.random, console.error];
  // The Worker logs each of its crashes.
  console.error = () => {};
  try {
    const week = await runWeek(seed, clock, { withoutTransactions, log });
    return { struck: week.world.luck.struck, steps: await clock.until(check(week)) };
  } catch (error) {
    error.message = `Week ${seed} failed. Replay it with: SEED=${seed} npm run soak\n${error.message}`;
    throw error;
  } finally {
    clock.restore();
    [Math.random, console.error] = [random, logError];
  }
}

/** Every failure must say how to replay its week. */
export const REPLAY = /Replay it with: SEED=\d+ npm run soak/;

/** Runs up to 60 weeks, and resolves to the first error message that matches the pattern. */
export async function firstFailure(pattern, options) {
  for (let seed = 1; seed <= 60; seed++) {
    const message = await simulateWeek(seed, options).then(
      () => "",
      (error) => error.message,
    );
    if (pattern.test(message)) return message;
  }
}
