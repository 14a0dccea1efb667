// Lines of text over the Nordic UART service. A protocol file cannot describe them: flow-control bytes may come at any
// place in a line, and the numbers are text.

import { onAbort, withDeadline } from "../../../common/index.js";
import type { Channel } from "../../../language/index.js";
import { lossError } from "../../link.js";
import { rawAccess } from "../../raw-access.js";
import type { Visit } from "../reader.js";

export const SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e";
const TO_WATCH: Channel = { kind: "ble", service: SERVICE, characteristic: "6e400002-b5a3-f393-e0a9-e50e24dcca9e" };
const FROM_WATCH: Channel = { kind: "ble", service: SERVICE, characteristic: "6e400003-b5a3-f393-e0a9-e50e24dcca9e" };

const PACKET_BYTES = 20;
/** The longest reply, a day with steps in every block, has under 1,700 characters. */
const LINE_LENGTH_MAX = 4096;
/** XON, XOFF and CR. */
const DROPPED_BYTES = [0x11, 0x13, 0x0d];
/** At the start of a line, this switches the console's echo off for that line. */
const NO_ECHO = "\x10";
/** Ctrl-U. Ctrl-C would also clear the line, but it can interrupt the app that is running. */
const CLEAR_LINE = "\x15";

/** How to find one reply among all else that the watch prints. */
export interface Expected<T> {
  /** How long the reply may take to start, and how long it may pause. */
  readonly silenceMs: number;
  readonly timeoutMs: number;
  /** Whether this line, which may be unfinished, is a part of the reply. Other output does not count as an answer. */
  isPart(text: string): boolean;
  /** Gets every line. Returns the result at the reply's last line, or throws if the reply is bad. */
  take(line: string): T | undefined;
}

export class Uart {
  private readonly ending = new AbortController();
  private readonly access: ReturnType<typeof rawAccess>;
  private readonly unwatch: () => void;
  private readonly decoder = new TextDecoder();
  private unfinished = "";
  private onText: ((text: string, isFinished: boolean) => void) | undefined;

  /** `onLine` gets every line, whether a reply is expected or not. */
  constructor(
    private readonly visit: Visit,
    private readonly onLine: (line: string) => void,
  ) {
    this.access = rawAccess(visit.link, this.ending.signal);
    this.unwatch = onAbort(visit.signal, ({ reason }) => this.ending.abort(reason));
    const onClosed = (reason: unknown): void => this.ending.abort(lossError(reason));
    visit.link.closed.then(onClosed, onClosed);
  }

  async open(): Promise<void> {
    await this.access.subscribe(FROM_WATCH, (bytes) => this.receive(bytes));
  }

  /** Cancels the request that is running. The subscription ends with the link. */
  close(): void {
    this.unwatch();
    this.ending.abort();
  }

  /** Sends one line. Resolves to undefined if the reply does not start, or stops before its end. */
  request<T>(line: string, expected: Expected<T>): Promise<T | undefined> {
    const deadline = { what: "The watch's reply", timeoutMs: expected.timeoutMs, signal: this.ending.signal };
    return withDeadline(deadline, async (signal) => {
      const { reply, restartTimer } = this.expect(expected, signal);
      // A bad reply can come before the write has been confirmed.
      reply.catch(() => {});
      await this.write(`${NO_ECHO}${line}\n`);
      restartTimer();
      return reply;
    });
  }

  /** A link that was lost during a write leaves half a line on the watch, and the console then waits for the rest. */
  clearLine(): Promise<void> {
    return this.write(`${CLEAR_LINE}\n`);
  }

  private expect<T>(expected: Expected<T>, signal: AbortSignal) {
    let timer: ReturnType<typeof setTimeout> | undefined;
    let restartTimer = (): void => {};
    const reply = new Promise<T | undefined>((resolve, reject) => {
      const end = (settle: () => void): void => {
        clearTimeout(timer);
        [this.onText, restartTimer] = [undefined, () => {}];
        settle();
      };
      restartTimer = () => {
        clearTimeout(timer);
        timer = setTimeout(() => end(() => resolve(undefined)), expected.silenceMs);
      };
      this.onText = (text, isFinished) => {
        if (expected.isPart(text)) restartTimer();
        try {
          const result = isFinished ? expected.take(text) : undefined;
          if (result !== undefined) end(() => resolve(result));
        } catch (error) {
          end(() => reject(error));
        }
      };
      onAbort(signal, ({ reason }) => end(() => reject(reason)));
    });
    return { reply, restartTimer: () => restartTimer() };
  }

  /**
   * The short packet goes first, so that a line's last bracket and its end arrive together. A line that is cut off then
   * has an open bracket, and the watch never runs it.
   */
  private async write(text: string): Promise<void> {
    const bytes = new TextEncoder().encode(text);
    const size = Math.min(PACKET_BYTES, this.visit.link.maxWriteBytes);
    for (let end = bytes.length % size || size; end <= bytes.length; end += size) {
      await this.access.write(TO_WATCH, bytes.slice(Math.max(0, end - size), end), true);
    }
  }

  private receive(bytes: Uint8Array): void {
    const text = this.decoder.decode(bytes.filter((byte) => !DROPPED_BYTES.includes(byte)));
    const lines = (this.unfinished + text).split("\n");
    this.unfinished = (lines.pop() ?? "").slice(-LINE_LENGTH_MAX);
    for (const line of lines) {
      this.onLine(line);
      this.onText?.(line, true);
    }
    if (text !== "") this.onText?.(this.unfinished, false);
  }
}
