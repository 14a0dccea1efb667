// Finds reasons not to believe the Worker's time. `stepwire serve` on a Pi has the Pi's clock, which is wrong until NTP
// has run.
//
// The evidence may be wrong too: a device's clock may have been changed, and a time that was confirmed may have been
// ahead. So each objection says how long the agent waits before it believes the Worker after all.

import { DAY_MS, formatInstant, HOUR_MS, MINUTE_MS, type Span } from "../../sync/internal.js";
import { roughDuration } from "../events.js";
import { Agreement, type Boot } from "../store/boots.js";
import type { Sighting } from "./sightings.js";

/**
 * No true time is earlier than the year in which this code was built. It is a constant, so that the same source always
 * gives the same build, and so that a program that tests the agent on a virtual clock can choose any date in that year.
 */
const BUILD_YEAR = 2026;
export const BUILT_MS = Date.UTC(BUILD_YEAR, 0);
/** The Worker's time may move this much against the host's uptime. The ledger accepts times up to five minutes ahead. */
export const JUMP_MS = 4 * MINUTE_MS;
/** A device's clock may drift this far between two readings. */
const FAR_MS = 10 * MINUTE_MS;
/**
 * A device that the agent has never read may be set to another zone, or to nonsense. It is evidence only if it is ahead
 * by more than a journey would explain, and by less than a host is likely to have been off.
 */
const NEW_DEVICE_AHEAD_MS = { least: 20 * HOUR_MS, most: 60 * DAY_MS };
/** A device that is behind by less than this has probably lost time. A host that lacks the time is behind, and not ahead. */
const SLOW_DEVICE_MS = DAY_MS + HOUR_MS;
const WAIT_MS = { device: 6 * HOUR_MS, confirmedTime: DAY_MS, several: 3 * DAY_MS };

export interface Objection {
  /** Continues "The Worker says that it is …, ". */
  readonly reason: string;
  readonly waitMs: number;
  /** How far a device with an exact clock is ahead of the Worker. It stays the same if both clocks keep running. */
  readonly gapMs?: number | undefined;
  /** True if the device's clock also speaks against a start that was confirmed earlier in this boot. */
  readonly isFromDevice?: boolean;
}

export interface TimeClaim {
  /** When the current boot started, if the Worker is right. */
  readonly startedMs: number;
  /** All boots in order. The last one is the current boot. */
  readonly boots: readonly Boot[];
  /** Gives the sightings in the current boot. It is called only when they are needed. */
  sightings(): readonly Sighting[];
  /** Whether the system has set the host's clock. Undefined if that is unknown, or if the Worker has another time. */
  readonly isClockSet: boolean | undefined;
  readonly hasClockChip: boolean;
  /** True if the Worker is on another machine, and the host's clock shows about the same time. */
  readonly twoClocksAgree: boolean;
}

/**
 * The earliest that the current boot can have started, if the present is not before the last time that was confirmed.
 * That may be before the previous boot ended, because the database may have come from another machine.
 */
export function earliestStartMs(boots: readonly Boot[]): number {
  const [current, last] = [boots.at(-1) as Boot, boots.findLast(({ confirmed }) => confirmed)];
  return last ? last.startedMs + last.uptimeMs - current.uptimeMs : Number.NEGATIVE_INFINITY;
}

function startsShown({ ifUnchanged, ifOnZone }: Sighting): Span[] {
  return [ifUnchanged ?? [], ifOnZone ?? []].flat();
}

function agreementOf(sighting: Sighting, startedMs: number): number {
  const [level, slackMs] = sighting.isExact ? [Agreement.exact, FAR_MS] : [Agreement.rough, 0];
  const agrees = startsShown(sighting).some(
    ({ start, end }) => startedMs >= start - slackMs && startedMs <= end + slackMs,
  );
  return agrees && !sighting.mayBeOld ? level : Agreement.none;
}

/** How far the device is ahead of the Worker, or undefined if its clock is no evidence against the Worker. */
function gapOf(sighting: Sighting, { startedMs, boots }: TimeClaim): number | undefined {
  const { isExact, ifUnchanged, ifOnZone } = sighting;
  const shown = ifUnchanged ?? ifOnZone;
  const { uptimeMs } = boots.at(-1) as Boot;
  // A device that shows an impossible time has lost its own.
  if (shown === undefined || shown.end < Math.max(BUILT_MS - uptimeMs, earliestStartMs(boots) - FAR_MS))
    return undefined;
  const gapMs = shown.start - startedMs;
  if (gapMs < 0 && -gapMs < SLOW_DEVICE_MS) return undefined;
  if (ifUnchanged === undefined) {
    return gapMs > NEW_DEVICE_AHEAD_MS.least && gapMs < NEW_DEVICE_AHEAD_MS.most ? gapMs : undefined;
  }
  return isExact || startsShown(sighting).every(({ start }) => start > startedMs + FAR_MS) ? gapMs : undefined;
}

function deviceObjection(sightings: readonly Sighting[], claim: TimeClaim): Objection | undefined {
  for (const sighting of sightings) {
    const gapMs = gapOf(sighting, claim);
    if (gapMs === undefined) continue;
    const { source, isExact } = sighting;
    const gap = `${isExact ? "about" : "at least"} ${roughDuration(Math.abs(gapMs))} ${gapMs > 0 ? "later" : "earlier"}`;
    const reason = `but by the clock of "${source}" it is ${gap}`;
    return { reason, waitMs: WAIT_MS.device, gapMs: isExact ? gapMs : undefined, isFromDevice: true };
  }
  return undefined;
}

/** Returns how well the devices agree with the Worker, and the objection if there is one. */
export function judgeTime(claim: TimeClaim): { agreement: number; objection?: Objection | undefined } {
  const { startedMs, boots, isClockSet } = claim;
  const current = boots.at(-1) as Boot;
  if (startedMs + current.uptimeMs < BUILT_MS) {
    const reason = `which is before this program was built, in ${BUILD_YEAR}`;
    return { agreement: Agreement.none, objection: { reason, waitMs: Number.POSITIVE_INFINITY } };
  }
  const hasJumped = current.confirmed === 1 && Math.abs(startedMs - current.startedMs) > JUMP_MS;
  const earlierAgreement = hasJumped ? Agreement.none : current.agreement;
  // A device has agreed since the host started. If it differs now, then it is the device's clock that has changed.
  if (earlierAgreement >= Agreement.exact) return { agreement: earlierAgreement };
  const sightings = claim.sightings();
  const agreement = sightings.reduce((best, each) => Math.max(best, agreementOf(each, startedMs)), earlierAgreement);
  const isSupported = agreement === Agreement.exact || isClockSet === true;

  const objections: Objection[] = [];
  const behindMs = earliestStartMs(boots) - startedMs;
  // Steps may be stored up to the confirmed time, and new steps must not overlap them. So a short wait is never skipped.
  if (behindMs > JUMP_MS && !(isSupported && behindMs > WAIT_MS.confirmedTime)) {
    const confirmedTime = formatInstant(1000 * Math.round((startedMs + behindMs + current.uptimeMs) / 1000), "UTC");
    const reason = `but by a time that was confirmed earlier it is at least ${confirmedTime}`;
    // If that time is from an earlier boot, the Worker catches up with it, and the objection ends by itself.
    const waitMs = current.confirmed ? Math.min(behindMs, WAIT_MS.confirmedTime) : WAIT_MS.confirmedTime;
    objections.push({ reason, waitMs });
  }
  // A host that says that it lacks the time cannot agree by chance. Its Worker is then on this machine, behind a proxy.
  const lacksTime = isClockSet === false && !claim.hasClockChip;
  if (isSupported || (claim.twoClocksAgree && !lacksTime)) return { agreement, objection: objections[0] };

  const witnesses = sightings.filter(({ isExact }) => isExact || agreement === Agreement.none);
  const fromDevice = deviceObjection(witnesses, claim);
  if (fromDevice) objections.push(fromDevice);
  if (objections.length === 0 && hasJumped && current.agreement === Agreement.exact) {
    const reason = `which is ${roughDuration(-behindMs)} later than the time that a device's clock agreed with`;
    objections.push({ reason, waitMs: WAIT_MS.device });
  }
  if (lacksTime && agreement === Agreement.none) {
    objections.push({ reason: "as does this machine, whose clock NTP has not set yet", waitMs: WAIT_MS.several });
  }
  const [objection] = objections;
  const isLikelyWrong = objections.length > 1 || isClockSet === false;
  return { agreement, objection: objection && isLikelyWrong ? { ...objection, waitMs: WAIT_MS.several } : objection };
}
