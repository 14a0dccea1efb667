import { describe, expect, test } from "vitest";
import { Luck } from "../support/luck.js";
import { hexOf, runLink, streamed } from "./support/link-model.js";
import { collect, simulated } from "./support/simulated.js";

const RATE_ERRORS = [0, 0.0001, -0.004, 0.01, -0.02];

function run(link, seed = 1) {
  const luck = new Luck(seed);
  return runLink({ random: () => luck.next(), seconds: 40, ...link });
}

describe.each(RATE_ERRORS)("with a sensor whose clock is off by %d", (rateError) => {
  test.each([
    { intervalMs: 7.5 },
    { intervalMs: 30 },
    { intervalMs: 50, jitterMs: 40 },
    { intervalMs: 250, perEvent: 40 },
    { intervalMs: 15, perPacket: 3 },
    { rateHz: 400, perPacket: 3, seconds: 15 },
    { rateHz: 1, seconds: 600 },
    {
      stalls: [
        [0.05, 0.6],
        [10, 10.3],
        [20, 24],
      ],
    },
    { stalls: [[10, 12]], perEvent: 1 },
  ])("samples are even, stay on the host's clock and show no loss: %j", async (link) => {
    const { reported, unevenness, lastErrorMs, worstErrorMs } = await run({ ...link, rateError });
    expect(reported).toBe(0);
    expect(unevenness).toBeLessThan(0.035);
    expect(Math.abs(lastErrorMs)).toBeLessThan(15);
    expect(worstErrorMs).toBeLessThan(45);
  });

  test.each([
    { stalls: [[0, 2]], intervalMs: 30 },
    { stalls: [[0, 1]], perEvent: 1 },
  ])("a stream that begins with a backlog shows no loss: %j", async (link) => {
    const { reported, lastErrorMs, worstErrorMs } = await run({ ...link, rateError });
    expect(reported).toBe(0);
    expect(Math.abs(lastErrorMs)).toBeLessThan(15);
    // The backlog's own times can only be worked out from the nominal rate.
    expect(worstErrorMs).toBeLessThan(20 + 4000 * Math.abs(rateError));
  });

  test.each([
    [{}, 1, 0],
    [{}, 50, 0],
    [{ intervalMs: 30 }, 20, 1],
    [{ perPacket: 3 }, 1, 0],
  ])("a loss on %j of %d packets is estimated, and the times after it are right", async (link, packets, slack) => {
    const loses = (packet) => packet >= 700 && packet < 700 + packets;
    const { reported, lost, samples, worstErrorMs } = await run({ ...link, rateError, loses });
    expect(Math.abs(reported - lost)).toBeLessThanOrEqual(slack);
    expect(samples.flatMap(({ gap }) => gap?.estimated ?? [])).toEqual([true]);
    expect(worstErrorMs).toBeLessThan(45);
  });
});

test("on random links, times rise, no sample is dropped, and times stay near the host's clock", async () => {
  for (let seed = 1; seed <= 60; seed++) {
    const luck = new Luck(seed);
    const share = luck.pick([0, 0.01, 0.05, 0.3]);
    const link = {
      seconds: 30,
      rateError: luck.between(-20, 20) / 1000,
      intervalMs: luck.pick([7.5, 11.25, 15, 30, 48.75]),
      perPacket: luck.pick([1, 3]),
      jitterMs: luck.pick([0, 5, 30, 150]),
      counted: luck.chance(0.3),
      stalls: luck.chance(0.5) ? [[5, 5 + 3 * luck.next()]] : [],
      loses: () => luck.chance(share),
    };
    const { samples, lost, reported, medianErrorMs } = await run(link, seed);
    const isBefore = (key) => samples.every((sample, at) => at === 0 || sample[key] > samples[at - 1][key]);
    expect(isBefore("timeMs") && isBefore("takenMs"), `seed ${seed}`).toBe(true);
    // A delay that every packet has cannot be seen from the host.
    const unseenMs = link.intervalMs + link.jitterMs / 2;
    expect(medianErrorMs - unseenMs, `seed ${seed}`).toBeLessThan(link.counted ? 10 : 60);
    expect(Math.abs(reported - lost), `seed ${seed}`).toBeLessThanOrEqual(link.counted ? 0 : 0.06 * 3000);
  }
});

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
