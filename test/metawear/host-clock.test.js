// A stream's times must stay right when the host's wall clock is stepped, and when a rate is only an estimate.

import { describe, expect, onTestFinished, test, vi } from "vitest";
import { MetaWear } from "../../dist/devices/metawear/index.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { scriptedBoard } from "./support/scripted-board.js";
import { collect, simulated } from "./support/simulated.js";

const SCRIPT = {
  deviceInfo: { model: "8", firmware: "1.7.2", hardware: "0.1", manufacturer: "Test", serial: "1" },
  moduleInfo: ["03800400", "098000031c", "0b80000308", "1180000a03", "12800000", "15800002"],
  timeReply: "0b840000000000",
};

/** Makes the monotonic clock follow the virtual one. Returns a function that steps only the wall clock. */
function steppable(clock) {
  let steppedMs = 0;
  const monotonic = vi.spyOn(performance, "now").mockImplementation(() => clock.nowMs);
  onTestFinished(() => monotonic.mockRestore());
  Date.now = () => clock.nowMs + steppedMs;
  return (ms) => {
    steppedMs += ms;
  };
}

async function scripted(answers = {}) {
  const clock = new VirtualClock("2026-03-02T10:00:00Z");
  onTestFinished(() => clock.restore());
  const step = steppable(clock);
  const script = scriptedBoard(SCRIPT);
  const problems = [];
  script.answer = (hex) => [answers[hex] ?? []].flat();
  const board = await clock.until(MetaWear.connect(script.link, { onProblem: ({ code }) => problems.push(code) }));
  /** In bursts, every 30 ms. */
  const send = async (hex, periodMs, forMs) => {
    for (let [atMs, sent] = [30, 0]; atMs <= forMs; atMs += 30) {
      await clock.advance(30);
      for (; (sent + 1) * periodMs <= atMs; sent++) script.notify(hex);
    }
  };
  return { clock, step, board, send, problems };
}

const gapsOf = (samples) => samples.flatMap(({ gap }) => (gap ? [[gap.reason, gap.lost]] : []));

describe("a step of the host's clock", () => {
  test.each([3_600_000, 300, 40, -40, -300, -3_600_000])(
    "by %d ms is followed and marked, and is no loss",
    async (ms) => {
      const { clock, step, board, send } = await scripted({ "118c": "118c633410" });
      const all = [collect(board.stream("acc", { rateHz: 50 })), collect(board.stream("battery", { rateHz: 5 }))];
      await all[0].stream.ready;
      await send("0304001000000000", 20, 1500);
      step(ms);
      await send("0304001000000000", 20, 1500);
      await clock.until(board.close());
      for (const { samples, stream } of all) {
        expect(gapsOf(samples)).toEqual([["clock", 0]]);
        for (const [at, { timeMs, gap }] of samples.slice(1).entries()) {
          expect(timeMs - samples[at].timeMs - (gap ? ms : 0)).toBeCloseTo(1000 / stream.rateHz, 0);
        }
      }
      expect(all[1].stream.lossIsEstimated).toBe(false);
    },
  );

  test("while the link is down is not taken for a reset of the board, which would end its log", async () => {
    const world = await simulated();
    const { board, clock, device } = world;
    const step = steppable(clock);
    await clock.until(board.close());
    world.device = new device.constructor({ clock: { now: () => clock.nowMs, after: () => () => {} } });
    await clock.until((await world.connect()).log.start(["acc"]));
    world.device.drop();
    await clock.advance(100);
    step(60_000);
    await clock.until(world.board.read("battery"));
    expect(world.device.running).toEqual(["acc"]);
  });
});

test.each([6, 12, 13, 25, 90])(
  "a barometer that takes %d ms, where 12 are expected, shows no loss",
  async (periodMs) => {
    const { clock, board, send, problems } = await scripted();
    const { samples, stream } = collect(board.stream("pressure"));
    await stream.ready;
    await send("120100008c01", periodMs, 6000);
    await clock.until(board.close());
    expect([gapsOf(samples), samples.length]).toEqual([[], Math.floor(6000 / periodMs)]);
    expect(Math.abs(samples.at(-1).timeMs - samples.at(-1).arrivalMs)).toBeLessThan(30);
    expect(problems).toEqual(Math.abs(periodMs - 12) > 2 ? ["RATE_CHANGED"] : []);
  },
);

test("a stall at its start is not taken for a slow barometer", async () => {
  const { clock, board, send, problems } = await scripted();
  const { samples, stream } = collect(board.stream("pressure"));
  await stream.ready;
  await send("120100008c01", 12, 60);
  await clock.advance(1170);
  await send("120100008c01", 0.3, 30);
  await send("120100008c01", 12, 7200);
  await clock.until(board.close());
  expect([problems, gapsOf(samples), samples.length]).toEqual([[], [], 705]);
});

test("a logged magnetometer whose rate the board does not tell is timed by arrival, with a warning", async () => {
  const { clock, board, send, problems } = await scripted({ "0b8200": "0b821505ff60" });
  const { samples, stream } = collect(board.stream("mag"));
  await stream.ready;
  await send("1505100010001000", 100, 3000);
  await clock.until(board.close());
  expect([gapsOf(samples), stream.rateHz, problems]).toEqual([[], undefined, ["TIMEOUT", "RATE_CHANGED"]]);
  expect(samples.map(({ timeMs }) => timeMs)).toEqual(samples.map(({ arrivalMs }) => arrivalMs));
});
