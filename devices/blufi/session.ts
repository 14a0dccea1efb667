// BluFi on one link. Frames are numbered, and in scheme 2 encrypted, in the order in which they are written, and the
// protocol has no way to resynchronise. So once a message is begun it is written to its end, even if its caller has
// stopped waiting. For the same reason, a frame that is lost or damaged in either direction ends the session.

import { FrameFlag, FrameHeader, type Message, Strictness } from "../../bindings/index.js";
import { linkError, StepwireError, withDeadline } from "../../common/index.js";
import type { Link } from "../link.js";
import { Queue } from "../queue.js";
import { deviceError, frameError, unexpectedMessageError } from "./errors.js";
import { FRAME_BYTES_MIN, FrameSplitter, Receiver, Sender } from "./frames.js";
import { DeviceFault, FROM_DEVICE, holdsPassword, TO_DEVICE, Type } from "./messages.js";
import { pastHeader, secretsOfNotifications } from "./secrets.js";

/** A chip may confirm the last frame of a key only after computing with it, which can take it 24 s. */
const WRITE_TIMEOUT_MS = 45_000;
const UNSUBSCRIBE_TIMEOUT_MS = 5000;

/** Maps a request to its answer, for answers that never come unsolicited. */
const ANSWERS = new Map<number, number>([
  [Type.getVersion, Type.version],
  [Type.getWifiList, Type.wifiList],
]);

export interface RunningCall {
  receive(message: Message): void;
  fail(error: StepwireError): void;
}

export interface SessionHooks {
  onCustomData(bytes: Uint8Array): void;
  /** Called for an error that arrives while no call is running. */
  onProblem(problem: StepwireError): void;
  /** Called when the session cannot continue. */
  onBroken(session: Session, error: StepwireError): void;
}

export class Session {
  private readonly ending = new AbortController();
  readonly ended = this.ending.signal;
  readonly sender = new Sender();
  readonly receiver = new Receiver(Strictness.Client);
  runningCall: RunningCall | undefined;
  private readonly writes = new Queue(false);
  /** How many answers of each type the device has yet to send. */
  private readonly expected = new Map<number, number>();
  private passwordSent = false;
  private unsubscribe: (() => Promise<void>) | undefined;

  constructor(
    readonly link: Link,
    private readonly hooks: SessionHooks,
  ) {}

  /** Call this before the first write: some firmware uses up sequence numbers even while nobody is subscribed. */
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
    this.expected.set(answer, (this.expected.get(answer) ?? 0) + 1);
  }

  /** Resolves to the sequence number of the last frame. The signal cancels a message only while it is queued. */
  write({ type, payload }: Message, flags: number, signal: AbortSignal): Promise<number> {
    return this.writes.add("Sending", signal, async () => {
      this.ended.throwIfAborted();
      const frames = this.sender.frames(type, payload, flags, this.link.maxWriteBytes);
      const answer = ANSWERS.get(type);
      if (answer !== undefined) this.expect(answer);
      if (flags & FrameFlag.WantsAck) this.expect(Type.ack);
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
      return frames.at(-1)?.[FrameHeader.Sequence] as number;
    });
  }

  end(error: StepwireError): void {
    if (this.ended.aborted) return;
    this.ending.abort(error);
    this.writes.rejectAll(error);
    this.runningCall?.fail(error);
    this.sender.cipher = undefined;
    this.receiver.cipher = undefined;
  }

  /** Needed for a link that stays open after the session ends. */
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
    const expected = this.expected.get(type) ?? 0;
    if (expected > 0) this.expected.set(type, expected - 1);
    if (expected > 0 || type === Type.status) this.runningCall?.receive(message);
    else if (type === Type.customData) this.hooks.onCustomData(payload);
    else if (type !== Type.error) this.reportError(unexpectedMessageError(type));
    else if (payload[0] === DeviceFault.sequence) this.hooks.onBroken(this, deviceError(payload));
    else this.reportError(deviceError(payload));
  }

  private reportError(error: StepwireError): void {
    if (this.runningCall) this.runningCall.fail(error);
    else this.hooks.onProblem(error);
  }
}
