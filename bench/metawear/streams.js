// Ten boards at 100 Hz: loss, memory and the error of the times over a simulated hour, and the CPU at real speed.

import { ok, strictEqual } from "node:assert/strict";
import { setImmediate, setTimeout } from "node:timers/promises";
import { figure, printTable } from "../support/table.js";
import { BOARDS, streamingBoards } from "./boards.js";

const MINUTE_MS = 60_000;
const STEP_MS = 100;
/** The warm-up is not measured, because hot code is compiled only once, however long the recording is. */
const WARM_UP_SECONDS = 10;
const REAL_SECONDS = 20;
const INTERVALS_MS = [7.5, 15, 30, 45, 11.25];

/**
 * A clock that advances in steps. A board that wakes late runs all the connection events that it missed, each with its
 * own time.
 */
class SteppedClock {
  nowMs = Date.now();
  #waiting = new Set();
  now = () => this.nowMs;
  after = (_, callback) => {
    this.#waiting.add(callback);
    return () => this.#waiting.delete(callback);
  };

  async advance(ms) {
    for (let passedMs = 0; passedMs < ms; passedMs += STEP_MS) {
      this.nowMs += STEP_MS;
      for (const callback of [...this.#waiting]) callback();
      await setImmediate();
    }
  }
}

class Errors {
  #counts = new Uint32Array(2000);

  add(ms) {
    this.#counts[Math.min(this.#counts.length - 1, Math.ceil(10 * Math.abs(ms)))]++;
  }

  /** The error that this fraction of the samples stay within, to a tenth of a millisecond. */
  within(share) {
    let left = share * this.#counts.reduce((sum, count) => sum + count, 0);
    for (const [tenths, count] of this.#counts.entries()) {
      left -= count;
      if (left <= 0) return tenths / 10;
    }
  }
}

function cpuSeconds(since) {
  const { user, system } = process.cpuUsage(since);
  return (user + system) / 1e6;
}

function heapMegabytes() {
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 1e6;
}

function requireWhole({ sent, received, late, reportedLost }) {
  strictEqual(sent - received - late, 0, "Samples were lost.");
  ok(late <= 6 * BOARDS, "More than a last burst came after the end.");
  strictEqual(reportedLost, 0, "Loss was reported where there was none.");
}

async function simulatedHour() {
  const clock = new SteppedClock();
  const [smoothed, arrivals] = [new Errors(), new Errors()];
  const onSample = ({ timeMs, arrivalMs }, takenMs) => {
    smoothed.add(timeMs - takenMs);
    arrivals.add(arrivalMs - takenMs);
  };
  const stop = await streamingBoards({ clock, onSample, intervalMs: (number) => INTERVALS_MS[number >> 1] });
  const heaps = [];
  const cpu = process.cpuUsage();
  for (let minutes = 10; minutes <= 60; minutes += 10) {
    await clock.advance(10 * MINUTE_MS);
    heaps.push(heapMegabytes());
  }
  const seconds = cpuSeconds(cpu);
  const totals = await stop();
  requireWhole(totals);
  printTable(`${BOARDS} simulated boards at 100 Hz for a simulated hour`, [
    ["Samples", "Lost", "Heap at 10 min, MB", "At 30 min", "At 60 min", "CPU seconds, with the simulators"],
    [totals.received.toLocaleString("en-US"), String(totals.reportedLost), heaps[0], heaps[2], heaps[5], seconds],
  ]);
  printTable("Error of a sample's time in that hour, ms", [
    ["Time", "Median", "99%", "Worst"],
    ...Object.entries({ timeMs: smoothed, arrivalMs: arrivals }).map(([name, errors]) => [
      `\`${name}\``,
      ...[0.5, 0.99, 1].map((share) => errors.within(share).toFixed(1)),
    ]),
  ]);
}

async function realSpeed() {
  const stop = await streamingBoards({});
  await setTimeout(1000 * WARM_UP_SECONDS);
  const [cpu, startMs] = [process.cpuUsage(), performance.now()];
  await setTimeout(1000 * REAL_SECONDS);
  const share = cpuSeconds(cpu) / ((performance.now() - startMs) / 1000);
  const totals = await stop();
  requireWhole(totals);
  printTable(
    `The same at real speed for ${REAL_SECONDS} s after ${WARM_UP_SECONDS} s of warming up, woken every 10 ms`,
    [
      ["Samples", "Lost", "Share of one core, with the simulators"],
      [totals.received.toLocaleString("en-US"), String(totals.reportedLost), `${figure(100 * share)}%`],
    ],
  );
}

export async function streams() {
  await simulatedHour();
  await realSpeed();
}
