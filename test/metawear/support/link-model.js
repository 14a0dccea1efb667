// A stream over a modelled link. Each sample carries its number, so its true time can be compared with its `timeMs`.

import { describe, expect, test } from "vitest";
import { MetaWear } from "../../../dist/devices/metawear/index.js";
import { toHex } from "../../support/bytes.js";
import { Luck } from "../../support/luck.js";
import { scriptedBoard } from "./scripted-board.js";

const START_MS = 1.8e12;
const COUNTS_PER_G = 4096;
/** It has no logging module, and so no clock that the driver could read. */
const BOARD = {
  deviceInfo: { model: "8", firmware: "1.7.2", hardware: "0.1", manufacturer: "Test", serial: "1" },
  moduleInfo: ["01800000", "03800400", "098000031c", "13800100", "15800002", "19800003"],
};

export const hexOf = (Type, ...numbers) => toHex(new Uint8Array(Type.of(...numbers).buffer));

/** Opens a stream with `open(board)`, delivers the packets, each `[hex, arrivalMs]`, and returns all its samples. */
export async function streamed(open, packets) {
  const script = scriptedBoard(BOARD);
  let processors = 0;
  script.answer = (hex) => (hex.startsWith("0902") ? [`09020${processors++}`] : []);
  const board = await MetaWear.connect(script.link, { onProblem() {} });
  const stream = await open(board);
  await stream.ready;
  for (const [hex, arrivalMs] of packets) script.notify(hex, arrivalMs);
  await board.close();
  const samples = [];
  for await (const sample of stream) samples.push(sample);
  return samples;
}

/** What comes before a packet's samples. Counted packets come from the last of the stream's processors. */
function headerOf({ rateHz, perPacket, counted }, packet) {
  if (counted) return `09030${perPacket > 1 ? 1 : 0}${hexOf(Uint32Array, packet)}`;
  return perPacket > 1 ? "0305" : rateHz === 1 ? "090300" : "0304";
}

/**
 * Packets leave at connection events, `perEvent` at a time, and the host takes up to `jitterMs` more to notice them.
 * `stalls` are [from, until] in seconds, and `loses(packetNumber)` drops packets. `random` gives numbers from 0 to 1.
 */
async function runLink(link) {
  const { rateHz = 100, rateError = 0, intervalMs = 7.5, perEvent = 6, jitterMs = 2 } = link;
  const { seconds = 60, stalls = [], loses = () => false, counted = false, random } = link;
  // A counted packet has room for only two samples.
  const perPacket = Math.min(link.perPacket ?? 1, counted ? 2 : 3);
  const periodMs = 1000 / rateHz / (1 + rateError);
  const phaseMs = random() * intervalMs;
  const eventAfter = (ms) => phaseMs + intervalMs * Math.ceil((ms - phaseMs) / intervalMs);
  const packets = [];
  let [eventMs, inEvent, arrivalMs, missing, lost] = [0, 0, 0, 0, 0];
  for (let packet = 0; packet * perPacket * periodMs < 1000 * seconds; packet++) {
    if (loses(packet)) {
      // Nothing can show a loss before the first packet.
      if (packets.length > 0) missing += perPacket;
      continue;
    }
    const numbers = Array.from({ length: perPacket }, (_, place) => packet * perPacket + place);
    let nextMs = Math.max(eventAfter(numbers.at(-1) * periodMs), eventMs + (inEvent === perEvent ? intervalMs : 0));
    for (const [from, until] of stalls)
      if (nextMs >= 1000 * from && nextMs < 1000 * until) nextMs = eventAfter(1000 * until);
    inEvent = nextMs - eventMs < 1e-6 ? inEvent + 1 : 1;
    eventMs = nextMs;
    if (inEvent === 1) arrivalMs = Math.max(arrivalMs, eventMs + jitterMs * random() ** 3);
    const payload = hexOf(Int16Array, ...numbers.flatMap((number) => [number, 0, 0]));
    packets.push([headerOf({ rateHz, perPacket, counted }, packet) + payload, Math.floor(START_MS + arrivalMs)]);
    [lost, missing] = [lost + missing, 0];
  }
  const open = (board) => board.stream(perPacket > 1 ? "acc.packed" : "acc", { rateHz, countLoss: counted });
  const samples = await streamed(open, packets);
  expect(samples.length).toBe(packets.length * perPacket);
  for (const sample of samples) sample.takenMs = START_MS + sample.x * COUNTS_PER_G * periodMs;
  const errorsMs = samples.map(({ takenMs, timeMs }) => Math.abs(timeMs - takenMs)).sort((a, b) => a - b);
  const unevenness = samples.reduce(
    (most, { timeMs, gap }, at) =>
      at === 0 || gap ? most : Math.max(most, Math.abs((timeMs - samples[at - 1].timeMs) / periodMs - 1)),
    0,
  );
  return {
    samples,
    lost,
    reported: samples.reduce((sum, { gap }) => sum + (gap?.lost ?? 0), 0),
    medianErrorMs: errorsMs[errorsMs.length >> 1],
    worstErrorMs: errorsMs.at(-1),
    lastErrorMs: samples.at(-1).timeMs - samples.at(-1).takenMs,
    unevenness,
  };
}

function runSeeded(link, seed = 1) {
  const luck = new Luck(seed);
  return runLink({ random: () => luck.next(), seconds: 40, ...link });
}

export async function checkRandomLinks(seeds) {
  for (let seed = 1; seed <= seeds; seed++) {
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
    const { samples, lost, reported, medianErrorMs } = await runSeeded(link, seed);
    const isBefore = (key) => samples.every((sample, at) => at === 0 || sample[key] > samples[at - 1][key]);
    expect(isBefore("timeMs") && isBefore("takenMs"), `seed ${seed}`).toBe(true);
    // A delay that every packet has cannot be seen from the host.
    const unseenMs = link.intervalMs + link.jitterMs / 2;
    expect(medianErrorMs - unseenMs, `seed ${seed}`).toBeLessThan(link.counted ? 10 : 60);
    expect(Math.abs(reported - lost), `seed ${seed}`).toBeLessThanOrEqual(link.counted ? 0 : 0.06 * 3000);
  }
}

/** Declares the tests of typical links, once for each error of the sensor's clock. */
export function describeLinks(rateErrors) {
  describe.each(rateErrors)("with a sensor whose clock is off by %d", (rateError) => {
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
      const { reported, unevenness, lastErrorMs, worstErrorMs } = await runSeeded({ ...link, rateError });
      expect(reported).toBe(0);
      expect(unevenness).toBeLessThan(0.035);
      expect(Math.abs(lastErrorMs)).toBeLessThan(15);
      expect(worstErrorMs).toBeLessThan(45);
    });

    test.each([
      { stalls: [[0, 2]], intervalMs: 30 },
      { stalls: [[0, 1]], perEvent: 1 },
    ])("a stream that begins with a backlog shows no loss: %j", async (link) => {
      const { reported, lastErrorMs, worstErrorMs } = await runSeeded({ ...link, rateError });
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
      const { reported, lost, samples, worstErrorMs } = await runSeeded({ ...link, rateError, loses });
      expect(Math.abs(reported - lost)).toBeLessThanOrEqual(slack);
      expect(samples.flatMap(({ gap }) => gap?.estimated ?? [])).toEqual([true]);
      expect(worstErrorMs).toBeLessThan(45);
    });
  });
}
