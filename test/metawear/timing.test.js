import { expect, test } from "vitest";
import { checkRandomLinks, describeLinks, hexOf, streamed } from "./support/link-model.js";
import { collect, simulated } from "./support/simulated.js";

describeLinks([0.01]);

test("on random links, times rise, no sample is dropped, and times stay near the host's clock", () =>
  checkRandomLinks(8));

test("a one-byte counter counts through its wrap, and the time tells whole turns of it", async () => {
  const numbers = Array.from({ length: 1500 }, (_, n) => n).filter(
    (n) => (n < 250 || n > 259) && (n < 600 || n >= 900),
  );
  const samples = await streamed(
    (board) => board.stream("quaternion", { countLoss: true }),
    numbers.map((n) => [`090300${hexOf(Uint8Array, n)}${"00".repeat(16)}`, 10 * n]),
  );
  expect(samples.flatMap(({ gap }) => gap ?? [])).toMatchObject([
    { lost: 10, estimated: false },
    { lost: 300, estimated: true },
  ]);
  expect(samples.map(({ timeMs }) => Math.round(timeMs))).toEqual(numbers.map((n) => 10 * n));
});

test("a host's clock that is set back is followed, and marked", async () => {
  const arrivals = Array.from({ length: 400 }, (_, n) => 1e7 + 10 * n - (n >= 200 ? 3_600_000 : 0));
  const samples = await streamed(
    (board) => board.stream("acc"),
    arrivals.map((ms) => ["0304000000000000", ms]),
  );
  expect(samples.map(({ timeMs }) => Math.round(timeMs))).toEqual(arrivals);
  expect(samples.flatMap(({ gap }, at) => (gap ? [[at, gap.reason]] : []))).toEqual([[200, "clock"]]);
});

test("a board's own ticks are kept on the host's clock for a day, through their wrap", async () => {
  const packets = Array.from({ length: 8640 }, (_, n) => {
    const tick = Math.floor(2 ** 32 - 1e6 + (n * 10_000 * (1 - 4e-5)) / 1.46484375) % 2 ** 32;
    return [`090300${hexOf(Uint32Array, tick)}00`, 10_000 * n + 10 * (n % 3)];
  });
  const open = async (board) => (await board.install("accounter mode=time", { input: "switch" })).stream();
  const samples = await streamed(open, packets);
  expect(samples).toHaveLength(packets.length);
  for (const [n, { timeMs }] of samples.entries()) expect(Math.abs(timeMs - 10_000 * n)).toBeLessThan(5);
});

test("boards with different clocks and links line up", async () => {
  // The heading encodes the time, so each sample says when it was taken.
  const motion = (timeMs) => ({ heading: (timeMs % 36_000) / 100 });
  const world = await simulated({ motion, rateError: 0.015, minIntervalMs: 45, packetsPerEvent: 6 });
  const first = collect(world.board.stream("euler"));
  world.device = new world.device.constructor({ motion, rateError: -0.008, minIntervalMs: 15, model: "rl" });
  const second = collect((await world.connect()).stream("euler"));
  await world.clock.advance(10_000);
  for (const { samples, stream } of [first, second]) {
    expect(stream.lost).toBe(0);
    for (const { timeMs, heading } of samples.slice(500)) {
      expect(Math.abs(((timeMs - 100 * heading + 18_000) % 36_000) - 18_000)).toBeLessThan(4);
    }
  }
});
