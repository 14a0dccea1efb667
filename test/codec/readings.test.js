// From frames to readings, by each kind of step mapping.

import { expect, test } from "vitest";
import { Protocol } from "../../dist/devices/index.js";
import { accelerationsOf, bucketsOf, countsOf } from "../../dist/devices/wearables/internal.js";
import { modelOf } from "../../dist/language/index.js";
import { bundled, failureOf, problemsOf, replyFile, u8 } from "./support/protocols.js";

const MINUTE_MS = 60_000;
const mapped = (payloads, steps) => replyFile({ payloads }, { steps: { command: "C", ...steps } });

/** The readings in frames with these values, which come a second apart and have been through their bytes. */
function read(readingsOf, protocol, allValues, which = 0) {
  const mapping = modelOf(protocol).steps[which];
  const bytesOf = (values) => protocol.encodeReply(mapping.command, { frame: mapping.frame, values });
  return readingsOf(
    mapping,
    allValues.map((values, index) => ({
      ...protocol.decode(mapping.command, bytesOf(values)),
      timeMs: 1000 * (index + 1),
    })),
  );
}

const ROW = { year: 2026, month: 2, day: 28, slot: 33, index: 0, count: 1, calories: 0, steps: 950, distanceM: 0 };

test("a bucket is keyed by the device's own date and slot", () => {
  expect(read(bucketsOf, bundled("colmi-r02"), [ROW])).toEqual([
    { key: "2026-02-28T08:15", clockMs: Date.UTC(2026, 1, 28, 8, 15), lengthMs: 60 * MINUTE_MS, steps: 950 },
  ]);
});

test("a date that does not exist is refused, not moved to the next month", () => {
  expect(failureOf(() => read(bucketsOf, bundled("colmi-r02"), [{ ...ROW, day: 30 }])).code).toBe("BAD_VALUE");
});

test("a bucket stamped at its end in epoch seconds starts that much earlier, on UTC", () => {
  const file = mapped([{ name: "at", type: "UINT32" }, u8("n")], {
    kind: "buckets",
    steps: "n",
    time: { epochSeconds: "at" },
    minutes: 10,
    stamp: "end",
  });
  expect(read(bucketsOf, Protocol.parse(file), [{ at: 1_700_000_400, n: 5 }])).toMatchObject([
    { clockMs: 1_699_999_800_000, utcOffsetMinutes: 0, steps: 5 },
  ]);
});

test("records that share one time are consecutive buckets, and those with no value are left out", () => {
  const time = { year: "year", month: "month", day: "day", hour: "hour", utcOffsetMinutes: "zone" };
  const payloads = [
    u8("year", { offset: 2000 }),
    u8("month"),
    u8("day"),
    u8("hour"),
    { name: "zone", type: "INT8", scale: 15 },
    { name: "minutes", repeat: "toEnd", payloads: [u8("n", { noValue: 255 })] },
  ];
  const protocol = Protocol.parse(
    mapped(payloads, { kind: "buckets", records: "minutes", steps: "n", time, minutes: 1 }),
  );
  const buckets = read(bucketsOf, protocol, [
    { year: 2026, month: 1, day: 2, hour: 3, zone: -300, minutes: [{ n: 4 }, { n: null }, { n: 6 }] },
  ]);
  expect(buckets).toMatchObject([
    { clockMs: Date.UTC(2026, 0, 2, 3, 0), utcOffsetMinutes: -300, steps: 4 },
    { clockMs: Date.UTC(2026, 0, 2, 3, 2), utcOffsetMinutes: -300, steps: 6 },
  ]);
});

test("a total is timed by its frame", () => {
  expect(read(countsOf, bundled("infinitime"), [{ steps: 70_000 }, { steps: 0 }])).toEqual([
    { timeMs: 1000, steps: 70_000 },
    { timeMs: 2000, steps: 0 },
  ]);
});

test.each([
  [{ type: "UINT16" }, {}, 65_536],
  [{ type: "BCD", size: 2 }, {}, 10_000],
  [{ type: "UINT8", scale: 2 }, {}, 512],
  [{ type: "UINT16" }, { wrapsAt: 50_000 }, 50_000],
])("a counter of %j with %j wraps at %i", (field, more, wrapsAt) => {
  const protocol = Protocol.parse(mapped([{ name: "n", ...field }], { kind: "counter", steps: "n", ...more }));
  expect(modelOf(protocol).steps[0].wrapsAt).toBe(wrapsAt);
  expect(read(countsOf, protocol, [{ n: 8 }])).toEqual([{ timeMs: 1000, steps: 8 }]);
});

test("acceleration is in g, and the last sample of a frame has the frame's time", () => {
  expect(read(accelerationsOf, bundled("infinitime"), [{ x: 512, y: 0, z: -1024 }], 1)).toEqual([
    { timeMs: 1000, x: 0.5, y: 0, z: -1 },
  ]);
  const payloads = [{ name: "samples", repeat: 2, payloads: [u8("a"), u8("b"), u8("c")] }];
  const file = mapped(payloads, {
    kind: "acceleration",
    records: "samples",
    axes: ["a", "b", "c"],
    unitsPerG: 4,
    rateHz: 25,
  });
  const samples = [
    { a: 1, b: 2, c: 4 },
    { a: 4, b: 0, c: 0 },
  ];
  expect(read(accelerationsOf, Protocol.parse(file), [{ samples }])).toEqual([
    { timeMs: 960, x: 0.25, y: 0.5, z: 1 },
    { timeMs: 1000, x: 1, y: 0, z: 0 },
  ]);
});

test.each([
  [{ kind: "total", steps: "setps" }, 'Did you mean "steps"?'],
  [{ kind: "total", steps: "steps", minutes: 5 }, "does not apply"],
  [{ kind: "buckets", steps: "steps", minutes: 5 }, 'needs "time"'],
  [{ kind: "buckets", steps: "steps", minutes: 5, time: { day: "steps" } }, "Give one of the two"],
  [{ kind: "acceleration", axes: ["steps"], unitsPerG: 1, rateHz: 1 }, "three axes"],
])("the mapping %j is refused", (steps, words) => {
  expect(problemsOf(mapped([u8("steps")], steps)).map(({ message, suggestion }) => `${message} ${suggestion}`)).toEqual(
    [expect.stringContaining(words)],
  );
});
