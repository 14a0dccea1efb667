// The true time, which the agent gets from the Worker because the host's wall clock may be wrong.
//
// The Worker's time is checked first. While there is an objection to it, readings wait in the journal.

import { StepwireError } from "../common/index.js";
import type { SyncClient } from "../sync/index.js";
import { formatInstant, isOnThisMachine, type Sql } from "../sync/internal.js";
import { describeClockError, type OnEvent, roughDuration } from "./events.js";
import type { HostClock } from "./host-clock.js";
import { Agreement, type Boot } from "./store/boots.js";
import type { Journal, JournalEntry } from "./store/journal.js";
import { dateBoots } from "./time/boot-starts.js";
import { correctStates } from "./time/correction.js";
import { earliestStartMs, JUMP_MS, judgeTime, type Objection } from "./time/objections.js";
import { sightingsIn } from "./time/sightings.js";
import { endWait, remainingWaitMs } from "./time/waiting.js";

/** Two clocks that are both right may differ by this much. */
const TOLERANCE_MS = 1000;

/**
 * `stepwire serve` has no TLS. A plain address may be this machine under another name, or a container that shares its
 * clock, so only HTTPS counts.
 */
function isOnAnotherMachine(url: string): boolean {
  return new URL(url).protocol === "https:" && !isOnThisMachine(url);
}

function describeObjection({ reason }: Objection, workerMs: number): string {
  return `The Worker says that it is ${formatInstant(1000 * Math.round(workerMs / 1000), "UTC")}, ${reason}.`;
}

function wrongTimeError(objection: Objection, workerMs: number, leftMs: number): StepwireError {
  const wayOut = Number.isFinite(leftMs)
    ? ` If nothing changes, it believes the Worker in ${roughDuration(leftMs)} at the latest.`
    : "";
  const cause = objection.isFromDevice
    ? `One of the two clocks is wrong, so the agent waits. Check the device's clock, and run "timedatectl" on the Worker's machine.`
    : `The agent waits until the Worker's machine has the right time. Check that with "timedatectl".`;
  const advice = cause + wayOut;
  return new StepwireError("WRONG_TIME", `${describeObjection(objection, workerMs)} ${advice}`);
}

export class TrueClock {
  private bootedAtMs = 0;
  private hostErrorMs = 0;

  constructor(
    private readonly setup: { sql: Sql; clock: HostClock; client: SyncClient; onEvent: OnEvent },
    private readonly journal: Journal,
  ) {}

  /** Valid only after `synchronize` has succeeded. */
  nowMs(): number {
    return this.bootedAtMs + this.setup.clock.uptimeMs();
  }

  /** The host's wall clock, until `synchronize` has succeeded. */
  bestGuessMs(): number {
    return this.bootedAtMs === 0 ? this.setup.clock.wallMs() : this.nowMs();
  }

  /** Asks the Worker for the time, and confirms the start of the current boot. Throws if that time cannot be believed. */
  async synchronize(signal: AbortSignal): Promise<void> {
    const { clock, client, onEvent } = this.setup;
    // This comes first, so that the journal follows a jump of the wall clock even if the Worker cannot be reached.
    const askedMs = this.journal.boots.updateCurrent().uptimeMs;
    const workerMs = Date.parse((await client.call("time", {}, { signal })).now);
    const [uptimeMs, wallMs] = [clock.uptimeMs(), clock.wallMs()];
    // The Worker read its clock at some unknown moment during the request, so a wall clock that agrees is more precise.
    const agrees = wallMs >= workerMs - TOLERANCE_MS && wallMs <= workerMs + (uptimeMs - askedMs) + TOLERANCE_MS;
    const errorMs = agrees ? 0 : wallMs - workerMs;
    const startedMs = wallMs - errorMs - uptimeMs;
    this.confirm(startedMs, this.check(startedMs, errorMs));
    const error = describeClockError(errorMs, this.hostErrorMs);
    if (error)
      onEvent({ type: "notice", message: `This machine's clock is ${error}. The Worker's clock is used instead.` });
    this.hostErrorMs = errorMs;
  }

  /** Whether the time is still believed, in view of what has been read since `synchronize`. */
  isStillBelieved(): boolean {
    const current = this.journal.boots.updateCurrent();
    return current.confirmed === 1 && this.judge(this.bootedAtMs, this.hostErrorMs).objection === undefined;
  }

  private judge(startedMs: number, hostErrorMs: number): ReturnType<typeof judgeTime> {
    const { sql, clock, client } = this.setup;
    const boots = this.journal.boots.all();
    const { id } = boots.at(-1) as Boot;
    const { journal } = this;
    function* entries(): Generator<JournalEntry> {
      for (const entry of journal.withDeviceTimes()) {
        if (entry.timeConfirmed || entry.boot === id) yield { ...entry, timeConfirmed: entry.boot !== id };
      }
    }
    const sightings = (): ReturnType<typeof sightingsIn> => sightingsIn(sql, entries());
    const isClockSet = hostErrorMs === 0 ? clock.isSet?.() : undefined;
    const twoClocksAgree = Math.abs(hostErrorMs) <= JUMP_MS && isOnAnotherMachine(client.url);
    return judgeTime({ startedMs, boots, sightings, isClockSet, twoClocksAgree, hasClockChip: clock.hasChip === true });
  }

  /** Returns the `Agreement` of the devices, or throws while the agent must wait. */
  private check(startedMs: number, hostErrorMs: number): number {
    const { sql, onEvent } = this.setup;
    const current = this.journal.boots.updateCurrent();
    const { agreement, objection } = this.judge(startedMs, hostErrorMs);
    if (objection === undefined) return agreement;
    const workerMs = startedMs + current.uptimeMs;
    const leftMs = Number.isFinite(objection.waitMs)
      ? remainingWaitMs(sql, objection, current, workerMs)
      : objection.waitMs;
    if (leftMs <= 0) {
      const message = `${describeObjection(objection, workerMs)} That has not changed, so the agent now believes the Worker.`;
      onEvent({ type: "notice", message });
      return Agreement.waived;
    }
    // The same time was confirmed before the device was in range. If the host goes off now, the device dates this boot.
    if (objection.isFromDevice && current.confirmed && Math.abs(startedMs - current.startedMs) <= JUMP_MS) {
      this.journal.boots.save({ ...current, confirmed: 0, agreement: Agreement.none });
    }
    throw wrongTimeError(objection, workerMs, leftMs);
  }

  /** Stores the true start of the current boot, and corrects whatever was timed in a way that cannot be right. */
  private confirm(startedMs: number, agreement: number): void {
    const { sql, onEvent } = this.setup;
    const { boots } = this.journal;
    const hasGuessed = sql.transaction(() => {
      const all = boots.all();
      const [current, last] = [all.at(-1) as Boot, all.findLast(({ confirmed }) => confirmed)];
      const nowMs = startedMs + current.uptimeMs;
      const aheadMs = startedMs - earliestStartMs(all);
      if (last && (aheadMs < -JUMP_MS || (last === current && aheadMs > JUMP_MS))) {
        // An earlier boot is taken to have ended when this one started.
        const byMs = startedMs - last.startedMs - (last === current ? 0 : last.uptimeMs);
        correctStates(sql, { byMs, sinceMs: last.startedMs, nowMs });
      }
      for (const boot of all) {
        if (boot.confirmed && boot.startedMs + boot.uptimeMs > nowMs + JUMP_MS) boots.save({ ...boot, confirmed: 0 });
      }
      boots.save({ ...current, startedMs, confirmed: 1, agreement });
      endWait(sql);
      return this.dateEarlierBoots();
    });
    this.bootedAtMs = startedMs;
    if (!hasGuessed) return;
    const message =
      "This machine was on for a while without knowing the time. The times of its readings then are estimates.";
    onEvent({ type: "notice", message });
  }

  /** Returns true if no clock could date one of them. */
  private dateEarlierBoots(): boolean {
    const { sql, clock } = this.setup;
    const all = this.journal.boots.all();
    if (all.every(({ confirmed }) => confirmed)) return false;
    const dated = dateBoots(all, sightingsIn(sql, this.journal.withDeviceTimes()), clock.hasChip === true);
    for (const boot of dated) this.journal.boots.save(boot);
    return dated.some(({ isGuess }) => isGuess);
  }
}
