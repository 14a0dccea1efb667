import { bare, type Message, Type } from "../../bindings/blufi/messages.js";
import { SEALED } from "../../bindings/blufi/receiver.js";
import { Flag } from "../../bindings/generated/blufi.js";
import type { StepwireError } from "../../common/index.js";
import { abortError, onAbort, withDeadline } from "../../common/index.js";
import type { Hearer, Session } from "./session.js";

/** Only a device that floods us with statuses gets this far ahead of a call. */
const UNREAD_MAX = 256;

export interface Limits {
  /** Such as "Scanning". */
  readonly what: string;
  readonly timeoutMs: number;
  readonly signal?: AbortSignal | undefined;
}

/**
 * One call's use of a session. It keeps all that the device says from its start, since an answer can come before the
 * write that asked for it is confirmed. What was said before a failure is still heard.
 */
export class Conversation implements Hearer {
  private readonly unread: Message[] = [];
  private failure: StepwireError | undefined;
  private wake = (): void => {};

  private constructor(
    readonly session: Session,
    readonly signal: AbortSignal,
  ) {}

  static run<T>(session: Session, limits: Limits, work: (conversation: Conversation) => Promise<T>): Promise<T> {
    return withDeadline(limits, async (signal) => {
      session.ended.throwIfAborted();
      const conversation = new Conversation(session, signal);
      session.hearer = conversation;
      const unwatch = onAbort(signal, () => conversation.fail(abortError(signal, limits.what)));
      try {
        return await work(conversation);
      } finally {
        unwatch();
        if (session.hearer === conversation) session.hearer = undefined;
      }
    });
  }

  hear(message: Message): void {
    if (this.failure) return;
    if (this.unread.push(message) > UNREAD_MAX) this.unread.shift();
    this.wake();
  }

  fail(error: StepwireError): void {
    this.failure ??= error;
    this.wake();
  }

  /** Encrypted once there is a key, unless other flags are given. Resolves to the last frame's sequence number. */
  async send(message: Message, flags = this.usualFlags): Promise<number> {
    if (this.failure) throw this.failure;
    return this.session.write(message, flags, this.signal);
  }

  /** Resolves once the device has the message. Whatever it said before then is passed over. */
  async deliver(message: Message, flags = this.usualFlags): Promise<void> {
    const sequence = await this.send(message, flags | Flag.WantsAck);
    while ((await this.next(Type.ack))[0] !== sequence);
  }

  async ask(request: number, answer: number): Promise<Uint8Array> {
    await this.send(bare(request));
    return this.next(answer);
  }

  /** The payload of the next message of this type; undefined if `patienceMs` pass first. */
  next(type: number): Promise<Uint8Array>;
  next(type: number, patienceMs: number): Promise<Uint8Array | undefined>;
  async next(type: number, patienceMs?: number): Promise<Uint8Array | undefined> {
    let patient = true;
    const giveUp = (): void => {
      patient = false;
      this.wake();
    };
    const timer = patienceMs === undefined ? undefined : setTimeout(giveUp, patienceMs);
    try {
      for (;;) {
        const message = this.unread.shift();
        if (message?.type === type) return message.payload;
        if (message !== undefined) continue;
        if (this.failure) throw this.failure;
        if (!patient) return undefined;
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
      }
    } finally {
      clearTimeout(timer);
    }
  }

  private get usualFlags(): number {
    return this.session.sender.cipher ? SEALED : 0;
  }
}
