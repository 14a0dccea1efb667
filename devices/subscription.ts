// One subscription on one link: it cuts what comes into frames, and offers each to those waiting.

import { counted, StepwireError, withDeadline } from "../common/index.js";
import type { Arrival, ResidentPlan } from "../language/index.js";
import { type Channel, StreamFramer } from "../language/index.js";
import type { CallOptions, Link, OnData } from "./link.js";

/** Longer than a BLE link gives an operation, so that the link, which knows more, is the one to explain. */
const SUBSCRIBE_TIMEOUT_MS = 25_000;
const UNSUBSCRIBE_TIMEOUT_MS = 5000;
const UNCLAIMED_FRAMES_MAX = 16;

export interface Receiver {
  /** How to find its frames in a stream. Undefined takes each chunk as a frame. */
  readonly plan: ResidentPlan | undefined;
  /** Returns whether the frame was its own. Frames that were cut from one chunk share a `burst`. */
  take(arrival: Arrival, burst?: object): boolean;
  noteDamage(bytes: number): void;
  /** The link has ended. */
  lose(error: StepwireError): void;
}

export interface Source extends Pick<CallOptions, "isSecret"> {
  readonly link: Link;
  readonly channel: Channel;
  readonly isStream: boolean;
}

export class Inlet {
  /** A command with a request has used it, and the next one should not have to subscribe again. */
  pinned = false;
  /** While a dialogue holds it, a frame that only listeners took is kept for the dialogue too. */
  heldByDialogue = false;
  /** Commands, oldest first. A frame goes to the first that takes it. */
  private readonly commands = new Set<Receiver>();
  /** Each of these is offered every frame. */
  readonly listeners = new Set<Receiver>();
  /** The latest frames that nobody took, such as a greeting. */
  private unclaimed: Arrival[] = [];
  private users = 0;
  private subscription: Promise<() => Promise<void>> | undefined;
  private unsubscribed: Promise<unknown> = Promise.resolve();
  private live = false;
  private framer: StreamFramer | undefined;
  /** When the first of the bytes that the framer holds back came. */
  private pendingSinceMs = 0;

  constructor(
    private readonly source: Source,
    private readonly ended: AbortSignal,
    private readonly report: (problem: StepwireError) => void,
    private readonly onUnclaimed: (arrival: Arrival) => void,
  ) {}

  /** Undefined if the subscription is already live. Every call needs a `release`, even if it fails. */
  acquire(plan: ResidentPlan | undefined): Promise<unknown> | undefined {
    this.users++;
    if (this.commands.size === 0) this.frameBy(plan);
    if (this.live) return undefined;
    this.subscription ??= this.subscribe();
    return this.subscription;
  }

  /** Resolves once the link has been told, if this was the last user. */
  async release(): Promise<void> {
    this.users--;
    // A stream flows whoever listens, and leaving it would lose our place. Leaving UDP shuts stale datagrams out.
    const stays = this.source.isStream || (this.pinned && this.source.channel.kind !== "udp");
    if (this.users === 0 && !stays) await this.unsubscribe();
  }

  unsubscribe(): Promise<unknown> {
    const { subscription } = this;
    if (subscription === undefined) return this.unsubscribed;
    this.subscription = undefined;
    this.live = false;
    this.framer = undefined;
    this.unclaimed = [];
    // A failure here means that the link is going, and its end is reported in its own right.
    this.unsubscribed = subscription
      .then((end) => withDeadline({ what: "Unsubscribing", timeoutMs: UNSUBSCRIBE_TIMEOUT_MS }, end))
      .catch(() => {});
    return this.unsubscribed;
  }

  /** Cuts the stream by this plan from here on. */
  private frameBy(plan: ResidentPlan | undefined): void {
    if (plan === this.framer?.plan) return;
    if (plan && this.framer) this.framer.plan = plan;
    else this.framer = plan && new StreamFramer("", plan);
  }

  /** A command's reply may come from now on. */
  admit(command: Receiver): void {
    this.commands.add(command);
    this.frameBy(command.plan);
  }

  /** A command has ended: the stream is the listeners' again. */
  dismiss(command: Receiver): void {
    this.commands.delete(command);
    const [next] = this.commands.size > 0 ? this.commands : this.listeners;
    if (next !== undefined) this.frameBy(next.plan);
  }

  /** Offers the frames that came before the receiver did, until it has had enough. */
  replayTo(receiver: Receiver, satisfied: () => boolean): void {
    this.unclaimed = this.unclaimed.filter((arrival) => satisfied() || !receiver.take(arrival));
  }

  /** Nothing that came before a request answers it, or anything after it. */
  forgetUnclaimed(): void {
    if (this.unclaimed.length > 0) this.unclaimed = [];
  }

  /** After silence, half a frame will never be finished, and would spoil the next. */
  flush(): void {
    this.deliver((framer) => framer.flush(), { timeMs: this.pendingSinceMs });
  }

  private subscribe(): Promise<() => Promise<void>> {
    const { link, channel, isSecret } = this.source;
    const onData: OnData = (bytes, info) => {
      if (this.subscription === subscription) this.receive(bytes, info);
    };
    const deadline = {
      what: "Subscribing",
      timeoutMs: SUBSCRIBE_TIMEOUT_MS,
      signal: this.ended,
      discard: (end: () => Promise<void>) => end(),
    };
    const subscription = this.unsubscribed.then(() =>
      withDeadline(deadline, (signal) => link.subscribe(channel, onData, { signal, isSecret })),
    );
    subscription.then(
      () => {
        this.live = this.subscription === subscription;
      },
      () => {
        if (this.subscription === subscription) this.subscription = undefined;
      },
    );
    return subscription;
  }

  private receive(bytes: Uint8Array, { timeMs = Date.now(), from }: Parameters<OnData>[1] = {}): void {
    const info = from === undefined ? { timeMs } : { timeMs, from };
    // The link may reuse its buffer.
    if (this.framer === undefined) this.offer({ bytes: new Uint8Array(bytes), ...info });
    else this.deliver((framer) => framer.push(bytes), info);
  }

  private deliver(cut: (framer: StreamFramer) => Uint8Array[], info: Omit<Arrival, "bytes">): void {
    const { framer } = this;
    if (framer === undefined) return;
    const { damagedBytes } = framer;
    const firstTimeMs = framer.pending.length > 0 ? this.pendingSinceMs : info.timeMs;
    const frames = cut(framer);
    this.pendingSinceMs = frames.length > 0 ? info.timeMs : firstTimeMs;
    if (framer.damagedBytes > damagedBytes) this.noteDamage(framer.damagedBytes - damagedBytes);
    for (const [index, bytes] of frames.entries()) {
      this.offer({ bytes, ...info, timeMs: index === 0 ? firstTimeMs : info.timeMs }, info);
    }
  }

  private noteDamage(bytes: number): void {
    for (const receiver of [...this.commands, ...this.listeners]) receiver.noteDamage(bytes);
    this.report(
      new StepwireError(
        "CORRUPT_REPLY",
        `${counted(bytes, "byte")} from the device belonged to no frame, and were skipped.`,
        { actual: bytes },
      ),
    );
  }

  private offer(arrival: Arrival, burst?: object): void {
    let answers = false;
    let heard = false;
    for (const command of this.commands) answers ||= command.take(arrival);
    for (const listener of this.listeners) heard = listener.take(arrival, burst) || heard;
    if (answers || (heard && !this.heldByDialogue)) return;
    if (this.unclaimed.push(arrival) > UNCLAIMED_FRAMES_MAX) this.unclaimed.shift();
    if (!heard) this.onUnclaimed(arrival);
  }
}
