import { FrameFlag, type Message } from "../../bindings/index.js";
import type { StepwireError } from "../../common/index.js";
import { abortError, onAbort, withDeadline } from "../../common/index.js";
import { SECURE_FLAGS } from "./frames.js";
import { emptyMessage, Type } from "./messages.js";
import type { RunningCall, Session } from "./session.js";

/** Only a device that floods us with statuses gets this far ahead of a call. */
const UNREAD_MAX = 256;

export interface CallLimits {
  /** Such as "Scanning". */
  readonly what: string;
  readonly timeoutMs: number;
  readonly signal?: AbortSignal | undefined;
}

/**
 * One call's use of a session. It buffers every message from the start of the call, since an answer can arrive before
 * the write of its request is confirmed. Messages that arrived before a failure can still be read.
 */
export class Conversation implements RunningCall {
  private readonly unread: Message[] = [];
  private failure: StepwireError | undefined;
  private wake = (): void => {};

  private constructor(
    readonly session: Session,
    readonly signal: AbortSignal,
  ) {}

  static run<T>(session: Session, limits: CallLimits, work: (conversation: Conversation) => Promise<T>): Promise<T> {
    return withDeadline(limits, async (signal) => {
      session.ended.throwIfAborted();
      const conversation = new Conversation(session, signal);
      session.runningCall = conversation;
      const unwatch = onAbort(signal, () => conversation.fail(abortError(signal, limits.what)));
      try {
        return await work(conversation);
      } finally {
        unwatch();
        if (session.runningCall === conversation) session.runningCall = undefined;
      }
    });
  }

  receive(message: Message): void {
    if (this.failure) return;
    if (this.unread.push(message) > UNREAD_MAX) this.unread.shift();
    this.wake();
  }

  fail(error: StepwireError): void {
    this.failure ??= error;
    this.wake();
  }

  /** Encrypted once there is a key, unless other flags are given. Resolves to the last frame's sequence number. */
  async send(message: Message, flags = this.defaultFlags): Promise<number> {
    if (this.failure) throw this.failure;
    return this.session.write(message, flags, this.signal);
  }

  /** Resolves once the device has the message. Messages that arrive before the ack are discarded. */
  async sendWithAck(message: Message, flags = this.defaultFlags): Promise<void> {
    const sequence = await this.send(message, flags | FrameFlag.WantsAck);
    while ((await this.next(Type.ack))[0] !== sequence);
  }

  async ask(request: number, answer: number): Promise<Uint8Array> {
    await this.send(emptyMessage(request));
    return this.next(answer);
  }

  /** The payload of the next message of this type; undefined if `waitMs` pass first. */
  next(type: number): Promise<Uint8Array>;
  next(type: number, waitMs: number): Promise<Uint8Array | undefined>;
  async next(type: number, waitMs?: number): Promise<Uint8Array | undefined> {
    let expired = false;
    const giveUp = (): void => {
      expired = true;
      this.wake();
    };
    const timer = waitMs === undefined ? undefined : setTimeout(giveUp, waitMs);
    try {
      for (;;) {
        const message = this.unread.shift();
        if (message?.type === type) return message.payload;
        if (message !== undefined) continue;
        if (this.failure) throw this.failure;
        if (expired) return undefined;
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
      }
    } finally {
      clearTimeout(timer);
    }
  }

  private get defaultFlags(): number {
    return this.session.sender.cipher ? SECURE_FLAGS : 0;
  }
}
