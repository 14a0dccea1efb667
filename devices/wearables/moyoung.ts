// Reads a watch that works with the Da Fit app. It has today's total, and the totals of two past days with no dates.
//
// The reader stays connected, although the watch takes only one connection. Otherwise the steps before each midnight
// would depend on the past days, which some watches do not give. It passes those totals on as they are: only the
// program that remembers earlier readings can tell which days they are.

import { retry, StepwireError, sleep, withDeadline } from "../../common/index.js";
import { Protocol } from "../../language/index.js";
import file from "../../protocols/moyoung.json" with { type: "json" };
import { Device } from "../device.js";
import { fullUuid } from "../gatt.js";
import { Queue } from "../queue.js";
import { ignoreFailure, isBadReply } from "./conversation.js";
import { type LiveDevice, pollMs, readLive, type Store } from "./live.js";
import type { Reader, Reading, Visit } from "./reader.js";

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
/** The past days are read until they come the same twice. Two rounds do that, and a midnight or a bad reply takes more. */
const ROUNDS_MAX = 5;
/** A lost packet and a watch that lacks the command both give silence. Each attempt waits for a second and a half. */
const PAST_DAY_RETRY = {
  retries: 1,
  firstPauseMs: 0,
  maxPauseMs: 0,
  shouldRetry: (error: StepwireError): boolean => error.code === "TIMEOUT" || isBadReply(error),
};
const PAST_DAYS_TIMEOUT_MS = 8000;
/** A larger rise is read again. It may be a late notification from before midnight. */
const ORDINARY_RISE = 400;

type Total = Reading & { readonly kind: "total" };
type PastTotals = NonNullable<Total["pastTotals"]>;

let protocol: Protocol | undefined;

class Watch implements LiveDevice {
  /** Each count is read and stored before the next, so that they are stored in the order of their time. */
  private readonly turns = new Queue(false);
  private lastSteps: number | undefined;
  /** The last totals that were read, which may be corrupt. */
  private pastTotals: PastTotals | undefined;
  private dateOfPastTotals: number | undefined;
  private notifiesChanges = false;
  private hasReported = false;
  /** Set by `listen`, which runs first. */
  private store!: Store;

  constructor(
    private readonly device: Device,
    private readonly visit: Visit,
  ) {}

  async listen(store: Store, signal: AbortSignal, onHeard: () => void): Promise<void> {
    this.store = store;
    await this.inTurn(signal, () => this.storeAllTotals(signal));
    onHeard();
    if (!this.visit.stayConnected) return;
    await Promise.all([this.followNotifications(signal), this.pollUntilNotified(signal)]);
  }

  async *report(signal: AbortSignal): AsyncGenerator<Reading> {
    // The first report comes right after the first count.
    if (this.hasReported) await this.inTurn(signal, () => this.storeAllTotals(signal));
    this.hasReported = true;
    const reply = await ignoreFailure(this.device.send("BATTERY", {}, { signal }), signal);
    yield { kind: "battery", percent: reply && Number(reply.values.level) };
  }

  async setClock(signal: AbortSignal): Promise<void> {
    const setting = this.visit.setClock(async ({ year, month, day, hour, minute, second }) => {
      const clockSeconds = Date.UTC(year, month - 1, day, hour, minute, second) / 1000;
      await this.device.send("SET_TIME", { clockSeconds }, { signal });
      // Nothing confirms that write, and a link that is closed at once may drop it. A read is answered only after it.
      await this.readToday(signal);
    });
    await ignoreFailure(setting, signal);
  }

  private async followNotifications(signal: AbortSignal): Promise<void> {
    // The listener begins by reading the present value.
    let isNotification = false;
    try {
      for await (const { values, gap } of this.device.listen("TODAY", { signal, overflow: "dropOldest" })) {
        const steps = Number(values.steps);
        this.notifiesChanges ||= isNotification && steps > (this.lastSteps ?? steps);
        isNotification = true;
        await this.inTurn(signal, async () => {
          if (gap) return this.storeAllTotals(signal);
          const isOrdinary = steps - (this.lastSteps ?? 0) <= ORDINARY_RISE;
          return this.storeToday(isOrdinary ? steps : await this.readToday(signal), signal);
        });
      }
    } catch (error) {
      // A watch that refuses the subscription is polled instead.
      const canPoll = error instanceof StepwireError && error.code !== "LINK_LOST" && !this.notifiesChanges;
      if (!canPoll || signal.aborted) throw error;
    }
  }

  /** A watch may accept the subscription and still send nothing. */
  private async pollUntilNotified(signal: AbortSignal): Promise<void> {
    while (true) {
      await sleep(pollMs(this.visit), signal);
      if (this.notifiesChanges) return;
      await this.inTurn(signal, async () => this.storeToday(await this.readToday(signal), signal));
    }
  }

  private inTurn(signal: AbortSignal, work: () => Promise<void>): Promise<void> {
    return this.turns.add("Reading the steps", signal, work);
  }

  /** A count that may be the first of a new day is read again, together with the past days. */
  private async storeToday(steps: number, signal: AbortSignal): Promise<void> {
    const lastSteps = this.lastSteps ?? 0;
    // A midnight shows as a drop, except after a day with no steps.
    const mayBeNewDay =
      steps < lastSteps || (lastSteps === 0 && steps > 0) || this.localDate() !== this.dateOfPastTotals;
    if (mayBeNewDay) return this.storeAllTotals(signal, steps);
    if (steps === this.lastSteps) return;
    this.lastSteps = steps;
    await this.store({ kind: "total", steps, gap: false });
  }

  /** `heardSteps` is the last total that came by itself. If the watch shows another, a change has been missed. */
  private async storeAllTotals(signal: AbortSignal, heardSteps = this.lastSteps): Promise<void> {
    this.dateOfPastTotals = this.localDate();
    const { steps, pastTotals } = await this.readAllTotals(signal);
    this.lastSteps = steps;
    await this.store({ kind: "total", steps, pastTotals, gap: steps !== heardSteps });
  }

  /**
   * The past totals are given only if they were the same before and after today's total was read. Otherwise the watch
   * has passed its midnight meanwhile, or a reply was corrupt: frames have no checksum.
   */
  private async readAllTotals(signal: AbortSignal): Promise<Pick<Total, "steps" | "pastTotals">> {
    let steps = await this.readToday(signal);
    for (let round = 1; round <= ROUNDS_MAX; round++) {
      const before = this.pastTotals;
      this.pastTotals = await ignoreFailure(this.readPastTotals(signal), signal);
      if (this.pastTotals === undefined) break;
      if (this.pastTotals.every((each, index) => each === before?.[index])) return { steps, pastTotals: before };
      steps = await this.readToday(signal);
    }
    return { steps };
  }

  private async readToday(signal: AbortSignal): Promise<number> {
    return Number((await this.device.send("TODAY", {}, { signal })).values.steps);
  }

  private readPastTotals(outer: AbortSignal): Promise<PastTotals> {
    const deadline = { what: "Reading the past days", timeoutMs: PAST_DAYS_TIMEOUT_MS, signal: outer };
    return withDeadline(deadline, async (signal) => {
      const read = async (slot: number): Promise<number> => {
        const reply = await retry(() => this.device.send("PAST_DAY", { slot }, { signal }), {
          ...PAST_DAY_RETRY,
          signal,
        });
        return Number(reply.values.steps);
      };
      return [await read(1), await read(2)];
    });
  }

  private localDate(): number {
    const nowMs = this.visit.nowMs();
    return Math.floor((nowMs + MINUTE_MS * this.visit.utcOffsetMinutesAt(nowMs)) / DAY_MS);
  }
}

export const moyoung: Reader = {
  name: "moyoung",
  description: "Watches that work with the Da Fit app",
  services: [fullUuid("feea")],
  kind: "total",
  canSetClock: true,
  async *read(visit) {
    protocol ??= Protocol.parse(file);
    // It must not connect again by itself, since the counts would then hide a gap.
    const device = new Device(protocol, visit.link);
    try {
      yield* readLive(new Watch(device, visit), visit);
    } finally {
      await device.close();
    }
  },
};
