// Downloads from the board of paged-board.js.

import { expect } from "vitest";
import { MetaWear } from "../../../dist/devices/metawear/index.js";
import { virtualClock } from "./board-rig.js";
import { PageStore } from "./log-rig.js";
import { pagedBoard } from "./paged-board.js";

export const ALL = [1, 2, 3, 4, 5, 6];

export function setUp(clock, options) {
  const board = pagedBoard(options);
  const saved = new PageStore();
  /** Downloads on a new connection, with only the stored checkpoint. */
  const download = async ({ reconnect = false, ...more } = {}) => {
    const metawear = await clock.until(MetaWear.connect(board.open, { reconnect }));
    return clock.until(metawear.log.download({ ...saved.options, ...more }));
  };
  return { board, saved, download };
}

export function atNth(count, pattern, intercept) {
  let seen = 0;
  return (hex) => (pattern.test(hex) && ++seen === count ? intercept() : undefined);
}

/** Loses the link at each packet in turn, with or without a reset of the board. */
export async function cutAtEveryPacket(order, resets) {
  const clock = virtualClock();
  for (let cut = 1, wasCut = true; wasCut; cut++) {
    const { board, saved, download } = setUp(clock, { order });
    wasCut = false;
    board.intercept = atNth(cut, /./, () => {
      wasCut = true;
      if (resets) board.reset();
      return "cut";
    });
    if (resets) await download({ reconnect: true });
    else await download().catch(() => download());
    expect([saved.numbers, saved.strays, board.entries], `cut ${cut}`).toEqual([ALL, [], []]);
    expect(saved.samples.filter(({ timeMs }) => timeMs === undefined)).toEqual([]);
  }
}
