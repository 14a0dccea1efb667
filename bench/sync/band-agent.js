// One run of the real agent with a made-up band, in a process of its own. It prints what the run has cost, as JSON.
// The band has steps in every minute, and computes them, so that only the agent's memory is measured.

import assert from "node:assert/strict";
import { runAgent } from "../../dist/host/agent/index.js";
import { keepHeapSmall } from "../../dist/host/cli/small-heap.js";
import { SimulatedLink } from "../../dist/simulators/devices/index.js";
import { DAY, MINUTE } from "../../test/support/virtual-clock.js";
import { heldBytes } from "../support/timing.js";

keepHeapSmall();
const { fromMs, toMs, ...options } = JSON.parse(process.argv[2]);

const reader = {
  name: "band",
  async *read({ sinceMs = fromMs }) {
    yield { kind: "clock", clockMs: Date.now(), utcOffsetMinutes: 0 };
    for (let startMs = sinceMs; startMs < toMs; startMs += DAY) {
      const cursorMs = Math.min(toMs, startMs + DAY);
      const buckets = Array.from({ length: (cursorMs - startMs) / MINUTE }, (_, minute) => ({
        clockMs: startMs + minute * MINUTE,
        lengthMs: MINUTE,
        utcOffsetMinutes: 0,
        steps: 10,
      }));
      yield { kind: "buckets", buckets, cursorMs, daysKept: 100 };
      sample();
    }
  },
};

// With --expose-gc this measures the memory that is in use, and otherwise all that is resident. The system's own figure
// for the peak would include the parent process.
let peakBytes = 0;
const sample = () => {
  peakBytes = Math.max(peakBytes, globalThis.gc ? heldBytes() : process.memoryUsage.rss());
};
setInterval(sample, globalThis.gc ? 500 : 10).unref();

const before = process.cpuUsage();
const done = await runAgent({
  ...options,
  devices: [{ source: "band", protocol: reader, link: async () => new SimulatedLink(() => ({})) }],
  zone: "UTC",
  once: true,
  onEvent: ({ type, message }) => assert.notEqual(type, "problem", message),
});
assert.ok(done);
const { user, system } = process.cpuUsage(before);
console.log(JSON.stringify({ cpuS: (user + system) / 1e6, peakMb: peakBytes / 1e6 }));
