// BluFi on one link. Frames are numbered, and in scheme 2 encrypted, in the order in which they are written, and the
// protocol has no way to get back in step. So a message that is begun is written to its end, whoever has stopped
// waiting for it, and a frame that is lost or damaged in either direction ends the session.

import {
  DeviceFault,
  FROM_DEVICE,
  holdsPassword,
  type Message,
  TO_DEVICE,
  Type,
} from "../../bindings/blufi/messages.js";
import { FrameSplitter, Receiver } from "../../bindings/blufi/receiver.js";
import { FRAME_BYTES_MIN, Sender } from "../../bindings/blufi/sender.js";
import { Flag, Header, Rules } from "../../bindings/generated/blufi.js";
import { linkError, StepwireError, withDeadline } from "../../common/index.js";
import type { Link } from "../link.js";
import { Queue } from "../queue.js";
import { deviceError, frameError, unaskedError } from "./faults.js";
import { pastHeader, secretsOfNotifications } from "./secrets.js";

/** A chip may confirm the last frame of a key only after computing with it, which can take it 24 s. */
const WRITE_TIMEOUT_MS = 45_000;
const UNSUBSCRIBE_TIMEOUT_MS = 5000;

/** The answers that come only when they are asked for, by the request. */
const ANSWERS = new Map<number, number>([
  [Type.getVersion, Type.version],
  [Type.getWifiList, Type.wifiList],
]);

export interface Hearer {
  hear(message: Message): void;
  fail(error: StepwireError): void;
}

export interface SessionHooks {
  onCustomData(bytes: Uint8Array): void;
  /** For a fault that no call is there to be failed by. */
  onProblem(problem: StepwireError): void;
  /** The session cannot go on. */
  onBroken(session: Session, error: StepwireError): void;
}

export class Session {
  private readonly ending = new AbortController();
  readonly ended = this.ending.signal;
  readonly sender = new Sender();
  readonly receiver = new Receiver(Rules.Client);
  /** The call that is running. */
  hearer: Hearer | undefined;
  private readonly writes = new Queue(false);
  /** How many answers of each type the device has yet to send. */
  private readonly owed = new Map<number, number>();
  private passwordSent = false;
  private unsubscribe: (() => Promise<void>) | undefined;

  constructor(
    readonly link: Link,
    private readonly hooks: SessionHooks,
  ) {}

  /** Before the first write: some firmware numbers the notifications that nobody hears. */
  async listen(signal: AbortSignal): Promise<void> {
    const { link } = this;
    if (link.maxWriteBytes < FRAME_BYTES_MIN) {
      const message = `BluFi needs writes of at least ${FRAME_BYTES_MIN} bytes, and this link has ${link.maxWriteBytes}.`;
      throw new StepwireError("UNSUPPORTED", message);
    }
    const splitter = link.stream ? new FrameSplitter() : undefined;
    const onData = (bytes: Uint8Array): void => {
      for (const frame of splitter?.push(bytes) ?? [bytes]) if (!this.ended.aborted) this.receive(frame);
    };
    const isSecret = secretsOfNotifications(link.stream === true, () => this.passwordSent);
    this.unsubscribe = await link.subscribe(FROM_DEVICE, onData, { signal, isSecret });
    if (this.ended.aborted) await this.unsubscribeAll();
  }

  expect(answer: number): void {
    this.owed.set(answer, (this.owed.get(answer) ?? 0) + 1);
  }

  /** Resolves to the sequence number of the last frame. The signal only takes the message out of line. */
  write({ type, payload }: Message, flags: number, signal: AbortSignal): Promise<number> {
    return this.writes.add("Sending", signal, async () => {
      this.ended.throwIfAborted();
      const frames = this.sender.frames(type, payload, flags, this.link.maxWriteBytes);
      const answer = ANSWERS.get(type);
      if (answer !== undefined) this.expect(answer);
      if (flags & Flag.WantsAck) this.expect(Type.ack);
      this.passwordSent ||= holdsPassword(type);
      const isSecret = holdsPassword(type) ? pastHeader : undefined;
      const deadline = { what: "Writing to the device", timeoutMs: WRITE_TIMEOUT_MS, signal: this.ended };
      try {
        for (const frame of frames) {
          await withDeadline(deadline, (writing) =>
            this.link.write(TO_DEVICE, frame, { withResponse: true, signal: writing, isSecret }),
          );
        }
      } catch (error) {
        this.hooks.onBroken(this, linkError(error, deadline.what));
        throw this.ended.reason;
      }
      return frames.at(-1)?.[Header.Sequence] as number;
    });
  }

  end(error: StepwireError): void {
    if (this.ended.aborted) return;
    this.ending.abort(error);
    this.writes.rejectAll(error);
    this.hearer?.fail(error);
    this.sender.cipher = undefined;
    this.receiver.cipher = undefined;
  }

  /** For a link that stays open after us. */
  async unsubscribeAll(): Promise<void> {
    const { unsubscribe } = this;
    this.unsubscribe = undefined;
    if (unsubscribe === undefined) return;
    await withDeadline({ what: "Unsubscribing", timeoutMs: UNSUBSCRIBE_TIMEOUT_MS }, unsubscribe).catch(() => {});
  }

  private receive(frame: Uint8Array): void {
    const taken = this.receiver.take(frame);
    if (typeof taken === "number") this.hooks.onBroken(this, frameError(taken, frame, this.receiver));
    else if (taken !== undefined) this.route(taken);
  }

  private route(message: Message): void {
    const { type, payload } = message;
    const owed = this.owed.get(type) ?? 0;
    if (owed > 0) this.owed.set(type, owed - 1);
    if (owed > 0 || type === Type.status) this.hearer?.hear(message);
    else if (type === Type.customData) this.hooks.onCustomData(payload);
    else if (type !== Type.error) this.complain(unaskedError(type));
    else if (payload[0] === DeviceFault.sequence) this.hooks.onBroken(this, deviceError(payload));
    else this.complain(deviceError(payload));
  }

  private complain(error: StepwireError): void {
    if (this.hearer) this.hearer.fail(error);
    else this.hooks.onProblem(error);
  }
}
