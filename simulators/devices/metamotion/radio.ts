// One connection of a simulated board. Samples wait for the next connection event, so they arrive in bursts. If the
// queue is full, a sample is silently dropped.

import type { RadioOutput } from "./firmware.js";

const QUEUE_PACKETS = 16;

/** The clock that drives a simulated board. */
export interface SimulatedClock {
  /** In milliseconds since 1970. */
  now(): number;
  /** Schedules the callback, and returns the function that cancels it. */
  after(ms: number, callback: () => void): () => void;
}

export interface RadioOptions {
  /** The connection interval until the host requests another. 30 by default. */
  readonly intervalMs?: number;
  /** The shortest interval that a request can get. 7.5 by default. */
  readonly minIntervalMs?: number;
  /** 4 by default. */
  readonly packetsPerEvent?: number;
  /** Called for each streamed packet. Return true to drop it. */
  readonly loses?: (packet: Uint8Array) => boolean;
}

interface RadioHost {
  readonly clock: SimulatedClock;
  /** Runs the board's tasks up to this time. */
  runUntil(timeMs: number): void;
  /** The time of the board's next task, if it has one. */
  nextDueMs(): number | undefined;
  notify(bytes: Uint8Array, timeMs: number): void;
  drop(): void;
}

export class Radio implements RadioOutput {
  private readonly queue: Uint8Array[] = [];
  private intervalMs: number;
  private eventMs: number;
  /** The simulated time, on the host's clock. */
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

  /** Queued packets go first, because a board sends in order. */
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

  /** Runs all connection events up to the present, then calls `then`, and schedules the next event. */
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

  /** Skips events with nothing to send, so that an idle board needs no timer. */
  private nextEventMs(): number {
    const wantedMs = this.queue.length > 0 ? this.nowMs : (this.host.nextDueMs() ?? Number.POSITIVE_INFINITY);
    return this.eventMs + this.intervalMs * Math.max(1, Math.ceil((wantedMs - this.eventMs) / this.intervalMs));
  }
}
