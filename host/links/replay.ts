// Plays the device's side of a capture. What the host did in it (subscribe, write, read) is waited for and checked.
// What the device said follows at its recorded pace, and is stamped with its recorded time.

import { resolve } from "node:path";
import { StepwireError, toHex } from "../../common/index.js";
import type { CallOptions, GattService, Link, OnData } from "../../devices/index.js";
import { channelName, Lifetime, MASK } from "../../devices/internal.js";
import type { Channel } from "../../language/index.js";
import { type Recording, readCapture, type Step } from "./capture-file.js";

/** How much later than in the capture the host may be, before the replay gives up waiting. */
const PATIENCE_MS = 10_000;
/** Once the device has nothing more to say. It lets a reply that ends in silence end. */
const LINGER_MS = 1000;
const DELAY_MS_MAX = 2 ** 30;

type Packet = Extract<Step, { hex: string }>;

function matches(recorded: string, bytes: Uint8Array): boolean {
  const hex = toHex(bytes);
  if (!recorded.endsWith(MASK) && recorded.length !== hex.length) return false;
  return [...recorded].every((digit, index) => digit === "*" || digit === hex[index]);
}

function describe(step: Step | undefined): string {
  if (step === undefined || step.event === "close") return "nothing more";
  if (step.event === "subscribe") return `a subscription to ${step.channel}`;
  return step.event === "write" ? `a write of ${step.hex} to ${step.channel}` : `a read of ${step.channel}`;
}

class ReplayLink implements Link {
  readonly maxWriteBytes: number;
  readonly stream: boolean | undefined;
  readonly services: readonly GattService[] | undefined;
  private readonly lifetime = new Lifetime();
  readonly closed = this.lifetime.closed;
  private readonly subscribers = new Set<{ readonly channel: string; readonly onData: OnData }>();
  private readonly steps: readonly Step[];
  private readonly lastSpoken: number;
  private next = 0;
  /** A time in the capture, and when it was played. */
  private anchor: { readonly recordedMs: number; readonly playedMs: number };
  private timer: NodeJS.Timeout | undefined;

  /** `lossOf` gives the error with which a recorded loss ends the link. */
  constructor(
    readonly identity: string,
    { opening, steps }: Recording,
    private readonly lossOf: (message: string) => Error,
  ) {
    ({ maxWriteBytes: this.maxWriteBytes, stream: this.stream, services: this.services } = opening);
    this.steps = steps;
    this.lastSpoken = steps.findLastIndex(({ event }) => event === "data" || event === "read");
    this.anchor = { recordedMs: opening.timeMs, playedMs: performance.now() };
    this.schedule();
  }

  async read(channel: Channel, options?: CallOptions): Promise<Uint8Array> {
    return this.bytesOf(this.expect("read", channel, options, () => true));
  }

  async write(channel: Channel, bytes: Uint8Array, options?: CallOptions): Promise<void> {
    this.expect("write", channel, options, ({ hex }) => matches(hex, bytes));
  }

  async subscribe(channel: Channel, onData: OnData, options?: CallOptions): Promise<() => Promise<void>> {
    this.lifetime.admit(options);
    const subscriber = { channel: channelName(channel, this.stream), onData };
    this.subscribers.add(subscriber);
    this.schedule();
    return async () => void this.subscribers.delete(subscriber);
  }

  async close(): Promise<void> {
    this.end(undefined);
  }

  private end(reason: Error | undefined): void {
    clearTimeout(this.timer);
    this.lifetime.end(reason);
    this.subscribers.clear();
  }

  /** The host is ahead of the capture, or on time: whatever the device said before this is said at once. */
  private expect(
    event: "read" | "write",
    place: Channel,
    options: CallOptions | undefined,
    fits: (step: Packet) => boolean,
  ): Packet {
    this.lifetime.admit(options);
    const channel = channelName(place, this.stream);
    let index = this.next;
    while (["data", "subscribe"].includes(this.steps[index]?.event ?? "")) index++;
    const step = this.steps[index];
    if (step?.event !== event || step.channel !== channel || !fits(step)) {
      // What was written is not shown, since it may be a secret.
      throw this.mismatch(step, `the capture has ${describe(step)} next, and this is another ${event}`);
    }
    for (const earlier of this.steps.slice(this.next, index)) this.play(earlier);
    this.pass(step);
    this.schedule();
    if (step.failure) throw step.failure;
    return step;
  }

  private pass({ timeMs }: Step): void {
    this.next++;
    this.anchor = { recordedMs: timeMs, playedMs: performance.now() };
  }

  private play(step: Step): void {
    this.next++;
    if (step.event !== "data") return;
    const { channel, timeMs, from } = step;
    const bytes = this.bytesOf(step);
    for (const subscriber of this.subscribers) {
      if (subscriber.channel === channel) subscriber.onData(bytes, { timeMs, ...(from && { from }) });
    }
  }

  private schedule(): void {
    clearTimeout(this.timer);
    if (this.lifetime.ended.aborted) return;
    const step = this.steps[this.next];
    const { recordedMs, playedMs } = this.anchor;
    const dueInMs = Math.max(0, (step?.timeMs ?? 0) - recordedMs - (performance.now() - playedMs));
    const after = (extraMs: number, action: () => void): void => {
      this.timer = setTimeout(action, Math.min(dueInMs + extraMs, DELAY_MS_MAX));
    };
    if (step?.event === "subscribe" && [...this.subscribers].some(({ channel }) => channel === step.channel)) {
      this.pass(step);
      this.schedule();
    } else if (step?.event === "data") after(0, () => this.speak(step.timeMs));
    else if (step?.event === "close" && step.message !== undefined) {
      const loss = this.lossOf(step.message);
      after(0, () => this.end(loss));
    } else if (this.next > this.lastSpoken) after(LINGER_MS, () => this.end(undefined));
    else after(PATIENCE_MS, () => this.end(this.mismatch(step, `${describe(step)} never came`)));
  }

  /** Plays all that is due, so that a fast stream is not held to one packet a timer. */
  private speak(dueMs: number): void {
    const untilMs = Math.max(dueMs, this.anchor.recordedMs + performance.now() - this.anchor.playedMs);
    try {
      for (
        let step = this.steps[this.next];
        step?.event === "data" && step.timeMs <= untilMs;
        step = this.steps[this.next]
      ) {
        this.play(step);
      }
      this.schedule();
    } catch (error) {
      if (!(error instanceof StepwireError)) throw error;
      this.end(error);
    }
  }

  private bytesOf(step: Packet): Uint8Array {
    if (step.hex.includes(MASK)) throw this.mismatch(step, "what the device said holds a secret, and was masked");
    return new Uint8Array(Buffer.from(step.hex, "hex"));
  }

  private mismatch(step: Step | undefined, problem: string): StepwireError {
    const place = step === undefined ? this.identity : `${this.identity}, line ${step.lineNumber}`;
    return new StepwireError("REPLAY_MISMATCH", `${place}: ${problem}.`);
  }
}

/** By file, the connection that follows the one whose loss has just been played. */
const resumeAt = new Map<string, number>();

export function openReplay(path: string): Link {
  const recordings = readCapture(path);
  const key = resolve(path);
  const index = Math.min(resumeAt.get(key) ?? 0, recordings.length - 1);
  resumeAt.delete(key);
  const isLast = index === recordings.length - 1;
  const link = new ReplayLink(`replay:${path}`, recordings[index] as Recording, (message) =>
    isLast ? new StepwireError("REPLAY_ENDED", `${message} The capture ends there.`) : new Error(message),
  );
  void link.closed.then((reason) => reason && !(reason instanceof StepwireError) && resumeAt.set(key, index + 1));
  return link;
}
