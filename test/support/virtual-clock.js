// Replaces Date and the timers, so that a week passes in a moment and in the same order every time.

const real = { Date, setTimeout, clearTimeout, setInterval, clearInterval };

/** Lets every promise that can settle do so. */
const settle = () => new Promise((resolve) => setImmediate(resolve));

export class VirtualClock {
  /** Sorted by due time. Timers with the same time keep the order in which they were set. */
  #timers = [];

  constructor(start) {
    this.nowMs = new real.Date(start).getTime();
    const clock = this;
    globalThis.Date = class extends real.Date {
      constructor(...args) {
        super(...(args.length > 0 ? args : [clock.nowMs]));
      }
      static now() {
        return clock.nowMs;
      }
    };
    globalThis.setTimeout = (callback, ms) => this.#set({ callback, unref() {} }, ms);
    globalThis.setInterval = (callback, ms) => this.#set({ callback, everyMs: ms }, ms);
    globalThis.clearTimeout = (timer) => this.#clear(timer);
    globalThis.clearInterval = globalThis.clearTimeout;
  }

  restore() {
    Object.assign(globalThis, real);
  }

  async advance(ms) {
    const endMs = this.nowMs + ms;
    await settle();
    while (this.#timers[0]?.dueMs <= endMs) await this.#fireNext();
    this.nowMs = endMs;
  }

  advanceTo(time) {
    return this.advance(new real.Date(time).getTime() - this.nowMs);
  }

  /** Advances the clock until the promise settles. */
  async until(promise) {
    let settled = false;
    const watched = promise.finally(() => {
      settled = true;
    });
    watched.catch(() => {});
    await settle();
    while (!settled) await (this.#timers.length > 0 ? this.#fireNext() : settle());
    return watched;
  }

  async #fireNext() {
    const timer = this.#timers.shift();
    this.nowMs = timer.dueMs;
    if (timer.everyMs !== undefined) this.#set(timer, timer.everyMs);
    timer.callback();
    await settle();
  }

  #set(timer, ms = 0) {
    timer.dueMs = this.nowMs + Math.max(1, Math.ceil(ms));
    const later = this.#timers.findIndex(({ dueMs }) => dueMs > timer.dueMs);
    this.#timers.splice(later < 0 ? this.#timers.length : later, 0, timer);
    return timer;
  }

  #clear(timer) {
    const index = this.#timers.indexOf(timer);
    if (index >= 0) this.#timers.splice(index, 1);
    else if (timer?.dueMs === undefined) real.clearTimeout(timer);
  }
}

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
