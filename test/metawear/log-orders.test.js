// Downloads from a board that is not the simulator, in each order of packets that the protocol leaves open.

import { describe, expect, test } from "vitest";
import { virtualClock } from "./support/board-rig.js";
import { ORDERS } from "./support/paged-board.js";
import { ALL, atNth, cutAtEveryPacket, setUp } from "./support/paged-download.js";

describe.each(Object.keys(ORDERS))("%s", (order) => {
  test("gives every sample, and confirms every end", async () => {
    const clock = virtualClock();
    const { board, saved, download } = setUp(clock, { order, firstTick: 2 ** 32 - 15 });
    expect(await download()).toMatchObject({ samples: 6, unanchored: 0, strays: 0, lost: 0, left: 0 });
    await clock.advance(5000);
    expect([saved.numbers, board.entries, board.unconfirmed]).toEqual([ALL, [], 0]);
    expect(saved.samples[5].timeMs - saved.samples[0].timeMs).toBeCloseTo(35 * 1.46484375, 2);
    expect(board.writes.filter((hex) => hex.startsWith("0b06")).length).toBe(1);
  });
});

test.each([
  ["report, end", true],
  ["end, and the report once it is confirmed", false],
])("loses and doubles nothing when cut at any packet, given %s (by a reset: %s)", cutAtEveryPacket);

describe("a packet of entries that goes missing", () => {
  test.each(["report, end", "end, report"])("leaves its page on the board, given %s", async (order) => {
    const clock = virtualClock();
    for (let packet = 1; packet <= 7; packet++) {
      const { board, saved, download } = setUp(clock, { order });
      board.intercept = atNth(packet, /^0b07/, () => "lose");
      await expect(download()).rejects.toMatchObject({ code: "LOG_INCOMPLETE" });
      await download();
      expect([saved.numbers, saved.strays], `packet ${packet}`).toEqual([ALL, []]);
    }
  });

  test.each([2, 5])("doubles nothing if it is tolerated in a page that comes twice (%i)", async (packet) => {
    const { board, saved, download } = setUp(virtualClock());
    const [lose, cut] = [atNth(packet, /^0b07/, () => "lose"), atNth(1, /^0b0e/, () => "cut")];
    board.intercept = (hex) => lose(hex) ?? cut(hex);
    await download({ reconnect: true, tolerateGaps: true });
    expect([saved.numbers, saved.strays]).toEqual([packet === 2 ? [1, 3, 4, 5, 6] : ALL, []]);
  });

  test.each([2, 7])("is counted if the board tells too late (%i)", async (packet) => {
    const { board, saved, download } = setUp(virtualClock(), { order: "end, and the report once it is confirmed" });
    board.intercept = atNth(packet, /^0b07/, () => "lose");
    expect(await download()).toMatchObject({ lost: 2, left: 0 });
    expect(saved.numbers).toEqual(ALL.filter((number) => number !== (packet === 2 ? 2 : 6)));
  });
});

test("chunks are joined by their order, although their ticks differ and loggers take turns unevenly", async () => {
  const { board, saved, download } = setUp(virtualClock(), { samples: 2 });
  board.entries = ["a0100000000100ffff", "a0110000000200feff", "a11100000001000000", "a11200000002000000"];
  await download();
  expect([saved.numbers, saved.strays]).toEqual([[1, 2], []]);
});

test("an empty log is not read out", async () => {
  const { board, download } = setUp(virtualClock(), { samples: 0 });
  expect(await download()).toMatchObject({ samples: 0, left: 0 });
  expect([board.writes.filter((hex) => hex.startsWith("0b06")), board.loggers]).toEqual([[], []]);
});

test("a short log is found although its flush takes a while", async () => {
  const { board, saved, download } = setUp(virtualClock(), { samples: 0 });
  setTimeout(() => board.fill(6, 900), 500);
  await download();
  expect(saved.numbers).toEqual(ALL);
});

test("a download asks for the fastest connection", async () => {
  const { board, download } = setUp(virtualClock());
  await download();
  expect(board.writes).toContain("11090600060000005802");
});

test("the checkpoint of a finished download is not used to read or date the next log", async () => {
  const clock = virtualClock();
  const { board, saved, download } = setUp(clock);
  await download();
  // The board's crystal loses a minute in a week.
  const weekMs = 7 * 86_400_000;
  await clock.advance(weekMs);
  board.fill(1, board.tick + Math.round((weekMs - 60_000) / 1.46484375) - 1000).loggers = ["0304ff60", "0304ff24"];
  await download();
  expect(Math.abs(Date.now() - saved.samples.at(-1).timeMs)).toBeLessThan(5000);

  board.fill(2, board.tick + 5000).reset();
  await expect(download()).rejects.toMatchObject({ code: "LOG_UNREADABLE" });
  expect(board.entries.length).toBe(4);
  expect(await download({ raw: true })).toMatchObject({ samples: 0, strays: 4 });
});
