// `npm run test:long` runs weeks 1 to 200, and `npm run soak` runs 1 to 10,000.
// With either, SEED=42 replays one week and prints its log, and SEED=1-500 runs a range.

import { expect, test } from "vitest";
import { simulateWeek } from "./week.js";

const WEEKS_PER_TEST = 25;
const EVERY_FAULT_FROM_WEEKS = 100;

function seedRange() {
  if (process.env.SEED === undefined) return [1, import.meta.env.MODE === "soak" ? 10_000 : 200];
  const [first, last = first] = process.env.SEED.split("-").map(Number);
  return [first, last];
}

/** The weeks are shared between two files, so that two cores can run them. */
export function testWeeks(half) {
  const [first, last] = seedRange();
  const seeds = Array.from({ length: last - first + 1 }, (_, index) => first + index).filter(
    (seed) => first === last || seed % 2 === half,
  );
  const verbose = first === last && half === 0;
  // Each week makes many errors. Their stacks cost time, and are of use only in a replay.
  if (!verbose) Error.stackTraceLimit = 0;
  const struck = new Set();
  for (let index = 0; index < seeds.length; index += WEEKS_PER_TEST) {
    const batch = seeds.slice(index, index + WEEKS_PER_TEST);
    test(`every step is counted once, in ${batch.length} simulated weeks from seed ${batch[0]}`, {
      timeout: 600_000,
    }, async () => {
      const failures = [];
      for (const seed of batch) {
        const week = await simulateWeek(seed, { verbose }).catch((error) => void failures.push(error));
        for (const fault of Object.keys(week?.struck ?? {})) struck.add(fault);
      }
      if (failures.length > 0) throw new AggregateError(failures);
    });
  }
  if (seeds.length < EVERY_FAULT_FROM_WEEKS) return;
  test("every kind of fault happened in those weeks", () => {
    expect([...struck].sort()).toEqual(FAULTS);
  });
}

const FAULTS = [
  ...["Google", "intervals.icu", "webhook"].flatMap((name) =>
    ["dropAfterCommit", "rateLimit", "serverError"].map((fault) => `${name}: ${fault}`),
  ),
  ...["Google: grant revoked", "Google: staleRead", "Google: token expired", "destination: slow"],
  ...["account's zone changed", "source left out"],
  ...["Worker", "agent"].flatMap((name) =>
    ["before a write", "after a write", "after a commit"].map((when) => `${name} crash ${when}`),
  ),
  ...[
    "429",
    "5xx",
    "captive portal",
    "outage",
    "reply lost",
    "request lost",
    "request overtaken",
    "request repeated",
  ].map((fault) => `network: ${fault}`),
  ...[
    "device: link dropped in a reply",
    "device: packet corrupt",
    "device: packet lost",
    "link dropped",
    "out of range",
  ],
  ...["database lost", "host rebooted", "host's clock jumped", "ring's clock jumped", "travel"],
  ...["Bangle.js not programmable", "Bangle.js's clock jumped"],
  ...["database restored", "ledger restored"],
  ...[
    "Worker on the same machine",
    "host booted with no network",
    "host on only in the evening",
    "ring's clock stopped",
  ],
  ...["watch rebooted", "watch reset late", "watch showed nonsense", "watch's clock moved"],
  ...["watch reset hours late", "watch's total dipped"],
  "band's clock jumped",
].sort();
