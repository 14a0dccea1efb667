import { expect, test } from "vitest";
import { convertWorkout } from "../../dist/sync/internal.js";
import { Luck } from "../support/luck.js";

/** A count is [its time in seconds, the workout's seconds, its steps, words], where the words are "gap" and "moving". */
function intervalsOf(counts) {
  let baseline;
  return counts.flatMap(([at, seconds, steps, words = ""]) => {
    const count = {
      atMs: 1e12 + 1000 * at,
      seconds,
      steps,
      gap: words.includes("gap"),
      isMoving: words.includes("moving"),
    };
    const result = convertWorkout(baseline, { ...count, unsureClock: words.includes("unsure") ? 1 : undefined });
    baseline = JSON.parse(JSON.stringify(result.baseline));
    return result.intervals;
  });
}

const totalOf = (intervals) => intervals.reduce((sum, { steps }) => sum + steps, 0);

test.each([
  ["the same walk, shown for hours", 1000, [0, 600, 1000], [9000, 600, 1000, "gap"]],
  ["an equal walk after a zero", 2000, [0, 600, 1000], [1, 0, 0], [700, 600, 1000, "gap"]],
  ["more steps in less time", 2100, [0, 600, 1000], [9000, 550, 1100, "gap"]],
  ["a longer walk after a finished one", 2500, [0, 600, 1000], [9000, 900, 1500, "gap"]],
  ["a longer walk that is going on", 2500, [0, 600, 1000, "moving"], [9000, 900, 1500, "gap moving"]],
  ["the end of the walk that was going on", 1500, [0, 600, 1000, "moving"], [9000, 900, 1500, "gap"]],
  ["too many steps to be that end", 2500, [0, 600, 1000, "moving"], [9000, 610, 1500, "gap"]],
  ["a gap too short for a new walk", 1500, [0, 600, 1000], [800, 900, 1500, "gap moving"]],
  ["a gap after the first second", 5, [0, 0, 1, "moving"], [3, 3, 5, "gap moving"]],
  ["a pause that was heard", 1002, [0, 600, 1000], [9000, 601, 1002, "moving"]],
  ["a time that runs on in a pause", 1000, [0, 600, 1000], [9000, 9600, 1000, "gap"]],
  ["a countdown", 1004, [0, 3, 1000, "moving"], [1, 2, 1002, "moving"], [2, 1, 1004, "moving"]],
  ["a count that slips", 1002, [0, 600, 1000, "moving"], [1, 601, 999, "moving"], [2, 602, 1002, "moving"]],
  ["a reboot of the host in mid-walk", 1200, [0, 600, 1000, "moving"], [9000, 720, 1200, "gap moving unsure"]],
  ["no time, and fewer steps", 1900, [0, undefined, 1000], [60, undefined, 900, "gap"]],
  ["no time, and more steps much later", 2500, [0, undefined, 1000], [9000, undefined, 1500, "gap"]],
])("%s gives %i steps", (_, total, ...counts) => {
  expect(totalOf(intervalsOf(counts))).toBe(total);
});

test("a walk that is seen at least every 30 s, and after its end, counts exactly, in intervals that do not overlap", () => {
  for (let seed = 0; seed < 60; seed++) {
    const luck = new Luck(seed);
    const counts = [];
    let [at, total] = [0, 0];
    for (let walk = 0; walk < 6; walk++) {
      const [length, pace] = [luck.between(40, 900), luck.between(6, 30) / 10];
      const countAt = (seconds, words) => [at + seconds, seconds, Math.floor(seconds * pace), words];
      for (let seconds = luck.between(1, 30); seconds < length; seconds += luck.between(1, 30)) {
        counts.push(countAt(seconds, "gap moving"));
      }
      const [, , steps] = countAt(length);
      at += length + luck.between(0, 20_000);
      counts.push([at, length, steps, "gap"]);
      [at, total] = [at + luck.between(1, 20_000), total + steps];
    }
    const intervals = intervalsOf(counts);
    expect(totalOf(intervals), `seed ${seed}`).toBe(total);
    expect(intervals.filter(({ start, end }, index) => end <= start || start < intervals[index - 1]?.end)).toEqual([]);
  }
});
