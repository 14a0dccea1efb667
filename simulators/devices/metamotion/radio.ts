// One connection of a simulated board. Samples wait for the next connection event, so they come in bursts, and those
// that find the queue full are lost without a word.

import type { RadioOutput } from "./firmware.js";

const QUEUE_PACKETS = 16;

/** Time, as a simulated board has it. */
export interface SimulatedClock {
  /** In milliseconds since 1970. */
  now(): number;
  /** Returns the function that cancels it. */
  after(ms: number, callback: () => void): () => void;
}

export interface RadioOptions {
  /** Until the host asks for another. 30 by default. */
  readonly intervalMs?: number;
  /** The shortest that is granted. 7.5 by default. */
  readonly minIntervalMs?: number;
  /** 4 by default. */
  readonly packetsPerEvent?: number;
  /** Is asked of each streamed packet. */
  readonly loses?: (packet: Uint8Array) => boolean;
}

export interface RadioHost {
  readonly clock: SimulatedClock;
  /** Lets the board do all that is due until then. */
  runUntil(timeMs: number): void;
  /** When it next has something to do, if ever. */
  nextDueMs(): number | undefined;
  notify(bytes: Uint8Array, timeMs: number): void;
  drop(): void;
}

export class Radio implements RadioOutput {
  private readonly queue: Uint8Array[] = [];
  private intervalMs: number;
  private eventMs: number;
  /** As of what the board is doing. */
  private nowMs: number;
  private cancel: (() => void) | undefined;
  private closed = false;

  constructor(
    private readonly host: RadioHost,
    private readonly options: RadioOptions,
  ) {
    this.intervalMs = options.intervalMs ?? 30;
    this.nowMs = host.clock.now();
    this.eventMs = this.nowMs;
  }

  /** What was queued goes first, because a board sends in order. */
  send(bytes: Uint8Array): void {
    for (const packet of [...this.queue.splice(0), bytes]) this.host.notify(packet, this.nowMs);
  }

  stream(bytes: Uint8Array): void {
    if (!this.options.loses?.(bytes) && this.queue.length < QUEUE_PACKETS) this.queue.push(bytes);
  }

  requestInterval(ms: number): void {
    this.intervalMs = Math.max(ms, this.options.minIntervalMs ?? 7.5);
  }

  disconnect(): void {
    this.host.drop();
  }

  close(): void {
    this.closed = true;
    this.cancel?.();
  }

  /** Holds every connection event that is due, runs `then` in the present, and waits for the next. */
  wake(then?: () => void): void {
    const { host } = this;
    const presentMs = host.clock.now();
    for (let dueMs = this.nextEventMs(); !this.closed && dueMs <= presentMs; dueMs = this.nextEventMs()) {
      this.eventMs = dueMs;
      this.nowMs = dueMs;
      host.runUntil(dueMs);
      for (const packet of this.queue.splice(0, this.options.packetsPerEvent ?? 4)) host.notify(packet, dueMs);
    }
    this.nowMs = presentMs;
    host.runUntil(presentMs);
    then?.();
    this.cancel?.();
    const dueMs = this.nextEventMs();
    if (this.closed || dueMs === Number.POSITIVE_INFINITY) return;
    this.cancel = host.clock.after(Math.min(dueMs - presentMs, 2 ** 30), () => this.wake());
  }

  /** Events at which nothing can be sent are passed over, so that an idle board needs no timer. */
  private nextEventMs(): number {
    const wantedMs = this.queue.length > 0 ? this.nowMs : (this.host.nextDueMs() ?? Number.POSITIVE_INFINITY);
    return this.eventMs + this.intervalMs * Math.max(1, Math.ceil((wantedMs - this.eventMs) / this.intervalMs));
  }
}
