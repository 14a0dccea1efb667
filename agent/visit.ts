// Visits one device: connects, runs its reader, writes what that yields to the journal, and disconnects.

import { listed, StepwireError } from "../common/index.js";
import { type Connect, type Link, traceLink } from "../devices/index.js";
import { CONNECT_TIMEOUT_MS, closeQuietly, openWithin } from "../devices/internal.js";
import type { LocalTime, Reader, Reading, Visit } from "../devices/wearables/index.js";
import {
  DAY_MS,
  floorTo,
  formatInstant,
  HOUR_MS,
  isStorageError,
  MINUTE_MS,
  offsetMsAt,
  offsetMsOfClock,
} from "../sync/internal.js";
import type { AgentContext } from "./context.js";
import { convertJournal } from "./converter.js";
import type { VisitedDevice } from "./device.js";
import { needsSetting } from "./intervals/device-clock.js";
import { parseKey } from "./keys.js";
import { deviceTag } from "./known-sources.js";
import { BucketRecorder } from "./recorders/buckets.js";
import { checkedReadings } from "./recorders/check.js";
import { CountRecorder } from "./recorders/counts.js";
import { MotionRecorder } from "./recorders/motion.js";
import { WorkoutRecorder } from "./recorders/workouts.js";
import type { ClockReading } from "./store/readings.js";
import { loadState } from "./store/source-states.js";

const PROGRESS_STEP_PERCENT = 10;
/** Without its bond, a device may hide its service, refuse requests or ignore them. */
const UNBONDED_CODES = ["CHANNEL_NOT_FOUND", "GATT_REFUSED", "TIMEOUT"];

export interface VisitOptions {
  readonly signal: AbortSignal;
  /** For a device without history: listen until the link ends, instead of reading once. */
  readonly stayConnected: boolean;
  /** Called each time the device has been read. The argument says why a past day could not be read, if one could not. */
  onRead(pastDayError?: StepwireError): void;
}

/** What the agent keeps for the length of one visit. */
interface VisitState extends VisitOptions {
  readonly counts: CountRecorder;
  readonly motion: MotionRecorder;
  readonly workouts: WorkoutRecorder;
  hasHeartbeat: boolean;
  isDone: boolean;
  reportedPercent: number;
}

export class Visitor {
  readonly source: string;
  private readonly reader: Reader;
  private readonly buckets: BucketRecorder;
  /** Its `zone` is the one that the device's clock is taken to show. */
  private readonly context: AgentContext;
  private lastHeartbeatId: number | undefined;

  constructor(
    private readonly device: VisitedDevice,
    context: AgentContext,
  ) {
    this.context = device.clock === "utc" ? { ...context, zone: "UTC" } : context;
    this.source = device.source;
    this.reader = device.reader;
    this.buckets = new BucketRecorder(device, this.context, this.reader.canSetClock === true);
  }

  /** True for a device such as a walking pad, which is switched on only while it is used, and then forgets its steps. */
  get isUsuallyOff(): boolean {
    return this.reader.kind === "workout";
  }

  /** If a visit fails, the readings that it has already recorded are kept. */
  async visit(options: VisitOptions): Promise<void> {
    const { source, context } = this;
    const link = await openWithin(this.connect, CONNECT_TIMEOUT_MS, options.signal);
    let isOpen = true;
    const onClosed = (): void => {
      isOpen = false;
    };
    link.closed.then(onClosed, onClosed);
    try {
      const [counts, motion] = [new CountRecorder(source, context), new MotionRecorder(source, context)];
      const workouts = new WorkoutRecorder(source, context);
      const state = { ...options, counts, motion, workouts, hasHeartbeat: false, isDone: false, reportedPercent: 0 };
      this.buckets.startVisit(this.tagOf(link));
      // A device with a cursor may have nothing new to tell.
      const readings = checkedReadings(this.reader.read(this.visitOn(link, options)), this.buckets.hasCursor);
      for await (const reading of readings) this.record(reading, state);
      if (!state.isDone) this.record({ kind: "done" }, state);
    } catch (error) {
      throw this.withAdvice(error);
    } finally {
      if (isOpen) await closeQuietly(link);
    }
  }

  private withAdvice(cause: unknown): unknown {
    if (!(cause instanceof StepwireError)) return cause;
    const advice = this.adviceFor(cause.code);
    return advice ? new StepwireError(cause.code, `${cause.message} ${advice}`, { cause }) : cause;
  }

  private adviceFor(code: string): string | undefined {
    if (code === "REPLAY_MISMATCH") {
      return "A visit replays only if the reader sends the same bytes again. It does not after a login with random numbers, or if it reads from another time or sets the clock.";
    }
    const { bondNames = [] } = this.reader;
    if (bondNames.length === 0 || this.device.bond || !UNBONDED_CODES.includes(code)) return undefined;
    // A link does not tell the device's name, so the advice lists the models.
    return `Some models (${listed(bondNames)}) need a bond. For those, set "bond": true in agent.json, or give --bond.`;
  }

  private tagOf({ identity }: Link): string | undefined {
    return identity ? deviceTag(this.reader.name, identity) : undefined;
  }

  private readonly connect: Connect = async (signal) => {
    const { connect, onTrace } = this.device;
    const opened = await connect(signal);
    const tag = this.tagOf(opened);
    if (tag) this.context.catchUp.noteDevice(this.source, tag);
    try {
      return onTrace ? traceLink(opened, onTrace) : opened;
    } catch (error) {
      await closeQuietly(opened);
      throw error;
    }
  };

  private visitOn(link: Link, { signal, stayConnected }: VisitOptions): Visit {
    const { clock, trueClock, periodMs, zone } = this.context;
    const { buckets, device } = this;
    return {
      ...{ link, stayConnected, periodMs, signal },
      reconnect: this.connect,
      key: device.key === undefined ? undefined : parseKey(device.key),
      get sinceMs() {
        return buckets.sinceMs;
      },
      get skipToMs() {
        return buckets.skipToMs;
      },
      nowMs: () => trueClock.bestGuessMs(),
      uptimeMs: () => clock.uptimeMs(),
      utcOffsetMinutesAt: (timeMs) => offsetMsAt(timeMs, zone) / MINUTE_MS,
      isClockDue: () => this.isClockDue(signal),
      setClock: (write) => this.setClock(write),
    };
  }

  private record(reading: Reading, state: VisitState): void {
    const { source } = this;
    const { zone, onEvent } = this.context;
    switch (reading.kind) {
      case "buckets":
        this.buckets.record(reading);
        break;
      case "total":
        state.counts.record({ ...reading, gap: reading.gap ?? true, zone });
        break;
      case "counter":
        state.counts.record({ ...reading, gap: reading.gap ?? true });
        break;
      case "workout":
        state.workouts.record({ ...reading, gap: reading.gap ?? true });
        break;
      case "steps":
        state.motion.record(reading.uptimesMs);
        break;
      case "clock":
        this.recordClock(reading);
        break;
      case "battery":
        this.recordHeartbeat(reading.percent, state);
        break;
      case "progress":
        this.reportProgress(reading.fraction, state);
        break;
      case "problem":
        onEvent({ type: "problem", source, code: reading.error.code, message: reading.error.message });
        break;
      case "done":
        this.finishReading(reading, state);
    }
  }

  private reportProgress(fraction: number, state: VisitState): void {
    const percent = floorTo(100 * fraction, PROGRESS_STEP_PERCENT);
    if (percent <= state.reportedPercent) return;
    state.reportedPercent = percent;
    const message = `Reading its history: ${percent}%.`;
    this.context.onEvent({ type: "progress", source: this.source, fraction: percent / 100, message });
  }

  private recordClock({ clockMs, utcOffsetMinutes }: Reading & { kind: "clock" }): void {
    const { journal, zone } = this.context;
    const offsetMs = utcOffsetMinutes === undefined ? offsetMsOfClock(clockMs, zone) : utcOffsetMinutes * MINUTE_MS;
    this.buckets.noteClock(clockMs - offsetMs);
    journal.add(this.source, { ...this.clockEntry, stage: "read", shownMs: clockMs, utcOffsetMinutes });
  }

  private get clockEntry(): Pick<ClockReading, "kind" | "zone" | "datesHistory"> {
    return { kind: "clock", zone: this.context.zone, ...(this.hasBuckets && { datesHistory: true }) };
  }

  private get hasBuckets(): boolean {
    return (this.reader.kind ?? "buckets") === "buckets";
  }

  private finishReading({ days, error }: Reading & { kind: "done" }, state: VisitState): void {
    const { kind = "buckets" } = this.reader;
    state.counts.repeatIfDamaged();
    if (error === undefined) this.buckets.finish();
    if (!state.hasHeartbeat) this.recordHeartbeat(undefined, state);
    Object.assign(state, { hasHeartbeat: false, isDone: true });
    const counts = kind === "workout" ? state.workouts : state.counts;
    const live = kind === "acceleration" ? state.motion.summary() : counts.summary();
    this.context.onEvent({ type: "read", source: this.source, ...(live ?? this.buckets.summary(days)) });
    state.onRead(error);
  }

  private recordHeartbeat(percent: number | undefined, state: VisitState): void {
    state.hasHeartbeat = true;
    const battery = percent !== undefined && percent >= 0 && percent <= 100 ? percent : undefined;
    this.lastHeartbeatId = this.context.journal.add(this.source, { kind: "heard", battery }, this.lastHeartbeatId);
  }

  /** False while the Worker cannot be reached, because the host's own time may be wrong. */
  private async isClockDue(signal: AbortSignal): Promise<boolean> {
    const { sql, trueClock, zone } = this.context;
    if (this.device.clock !== "set") return false;
    try {
      await convertJournal(this.context, signal);
    } catch (error) {
      if (error instanceof StepwireError && !isStorageError(error) && !signal.aborted) return false;
      throw error;
    }
    return needsSetting(loadState(sql, this.source).clock, zone, trueClock.nowMs());
  }

  private async setClock(write: (time: LocalTime) => Promise<unknown>): Promise<void> {
    const { source } = this;
    const { journal, trueClock, zone, onEvent } = this.context;
    // What has just been read may show that the Worker is wrong. The device would then lose the only right time.
    if (this.device.clock !== "set" || !trueClock.isStillBelieved()) return;
    const nowMs = 1000 * Math.round(trueClock.nowMs() / 1000);
    const offsetMs = offsetMsAt(nowMs, zone);
    // A watch that is set to a time in the first hour acts as if midnight had come, and resets its total.
    if (!this.hasBuckets && (nowMs + offsetMs) % DAY_MS < HOUR_MS) return;
    const time = formatInstant(nowMs, zone);
    const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = time.split(/\D/).map(Number);
    journal.add(source, { ...this.clockEntry, stage: "setting" });
    await write({ year, month, day, hour, minute, second, utcOffsetMinutes: offsetMs / MINUTE_MS });
    journal.add(source, { ...this.clockEntry, stage: "set" });
    onEvent({ type: "notice", source, message: `Set its clock to ${time}.` });
  }
}
