// Listens to a device that counts the steps of each workout from zero, such as a walking pad.

import { attempt, StepwireError, sleep } from "../../../common/index.js";
import { codecOf, modelOf, type ReceivedFrame, type StepMapping, type Values } from "../../../language/index.js";
import { isBadReply, isUnanswered } from "../conversation.js";
import type { Store } from "../live.js";
import type { FileDevice, StepListener } from "./file-device.js";

/** Often, because the count may be cleared soon after the last step. A WalkingPad needs 700 ms between requests. */
const POLL_MS = 750;
const FAILED_POLLS_MAX = 3;
/** If two replies are further apart than this, one was lost, or the link was down in between. */
const GAP_MS = 2500;
/** A treadmill in use reports about once a second. At rest, it may send nothing. */
const SILENCE_MS = 3000;
/** A visit that reads once listens for this long after its first count. */
const SINGLE_VISIT_MS = 1000;

type WorkoutMapping = StepMapping & { kind: "workout" };
/** Has only the keys whose fields were present. */
type WorkoutRecord = Partial<Record<"steps" | "seconds" | "speed", number>>;

function recordOf(mapping: WorkoutMapping, values: Values): WorkoutRecord {
  const record: WorkoutRecord = {};
  for (const key of ["steps", "seconds", "speed"] as const) {
    const value = mapping[key] && values[mapping[key]];
    if (typeof value === "number") record[key] = value;
  }
  return record;
}

export class WorkoutListener implements StepListener {
  /** Several if a device may use any of several layouts. The one that needs the most bytes comes first. */
  private readonly mappings: readonly WorkoutMapping[];
  /** Its command is the one to send or listen to, because its layout is not too long for any frame. */
  private readonly last: WorkoutMapping;
  private readonly needsPolling: boolean;
  /** The parts of a record that spans frames. The steps of one record must never get the time of another. */
  private unfinished: WorkoutRecord = {};
  private gap = true;
  private frameCount = 0;
  private hasCount = false;

  constructor(private readonly file: FileDevice) {
    this.mappings = modelOf(file.protocol).steps.filter((mapping) => mapping.kind === "workout");
    this.last = this.mappings.at(-1) as WorkoutMapping;
    const { request, stop } = codecOf(file.protocol, this.last.command).command;
    this.needsPolling = request !== undefined && stop === undefined;
  }

  async listen(store: Store, signal: AbortSignal, onHeard: () => void): Promise<void> {
    const storeCount: Store = async (reading) => {
      this.hasCount = true;
      await store(reading);
      onHeard();
    };
    try {
      await (this.needsPolling ? this.poll(storeCount, signal) : this.subscribe(storeCount, signal, onHeard));
    } finally {
      await this.finishRecord(store);
    }
  }

  async finishSingleVisit(_store: Store, signal: AbortSignal): Promise<void> {
    if (this.hasCount && !this.needsPolling) await sleep(SINGLE_VISIT_MS, signal);
  }

  private async poll(store: Store, signal: AbortSignal): Promise<void> {
    const { device, visit } = this.file;
    for (let failures = 0, answeredAtMs = 0; ; await sleep(POLL_MS, signal)) {
      const reply = await device.send(this.last.command, {}, { signal }).catch((error: unknown) => {
        if (!(isUnanswered(error, device) || isBadReply(error)) || ++failures >= FAILED_POLLS_MAX) throw error;
      });
      if (!reply) continue;
      this.gap ||= visit.uptimeMs() - answeredAtMs > GAP_MS;
      [failures, answeredAtMs] = [0, visit.uptimeMs()];
      for (const frame of reply.frames) await this.takeFrame(frame, store);
      await this.finishRecord(store);
    }
  }

  private async subscribe(store: Store, signal: AbortSignal, onSilence: () => void): Promise<void> {
    const { device } = this.file;
    const frames = device.listen(this.last.command, { signal });
    const takeAll = async (): Promise<void> => {
      for await (const frame of frames) {
        this.gap ||= frame.gap === true;
        await this.takeFrame(frame, store);
      }
    };
    const watch = async (): Promise<never> => {
      // This waits in the queue until the subscription is live.
      await device.exclusive(async () => {}, { signal });
      for (let [framesBefore, wasSilent] = [0, false]; ; ) {
        await sleep(SILENCE_MS, signal);
        const frameCount = this.frameCount + frames.badFrames;
        const isSilent = frameCount === framesBefore;
        if (isSilent) await this.finishRecord(store);
        // After a silence, the first record may have begun only just now.
        const mayCome = (wasSilent && !isSilent) || this.unfinished.steps !== undefined;
        if (frameCount === 0) onSilence();
        else if (!this.hasCount && !mayCome) throw this.noCountError();
        [framesBefore, wasSilent] = [frameCount, isSilent];
      }
    };
    await Promise.race([takeAll(), watch()]);
  }

  private noCountError(): StepwireError {
    if (this.frameCount === 0) {
      const message = 'Its reports do not fit its protocol file. Run "stepwire listen" with --trace to see them.';
      return new StepwireError("CORRUPT_REPLY", message);
    }
    const message =
      "It reports no step count, and steps are never worked out from distance. Count these walks with a wearable or a phone instead.";
    return new StepwireError("UNSUPPORTED", message);
  }

  /** A record ends with the frame that has the speed, or when one of its fields comes again. */
  private async takeFrame(frame: ReceivedFrame, store: Store): Promise<void> {
    const part = this.decode(frame);
    if (part === undefined) return;
    this.frameCount++;
    if (Object.keys(part).some((key) => key in this.unfinished)) await this.finishRecord(store);
    this.unfinished = { ...this.unfinished, ...part };
    if (this.last.speed === undefined || part.speed !== undefined) await this.finishRecord(store);
  }

  private decode(received: ReceivedFrame): WorkoutRecord | undefined {
    for (const mapping of this.mappings) {
      const isDecoded = mapping.command === this.last.command;
      const frame = isDecoded
        ? received
        : attempt(() => this.file.protocol.decode(mapping.command, received.bytes)).value;
      if (frame?.frame === mapping.frame) return recordOf(mapping, frame.values);
    }
    return undefined;
  }

  private async finishRecord(store: Store): Promise<void> {
    const { unfinished, gap } = this;
    const { steps, seconds, speed } = unfinished;
    this.unfinished = {};
    if (steps === undefined) return;
    this.gap = false;
    const isMoving = speed === undefined ? undefined : speed > 0;
    await store({ kind: "workout", steps: Math.round(steps), seconds, isMoving, gap });
  }
}
