import { expect, test } from "vitest";
import { countSteps } from "../../dist/host/recordings/index.js";
import { seededRandom, simulatedWrist } from "../support/gait.js";

const LOG_HZ = 40;
const WALK = { seconds: 30, stepsPerMinute: 110 };

/** Counts a log in which `cellOf(column, row, axis)` gives each cell. */
function countLog(spells, cellOf) {
  const { axes, timesMs } = simulatedWrist(spells, { rateHz: LOG_HZ });
  const columns = axes.map((column, axis) => column.map((_, row) => cellOf(column, row, axis)));
  const blocks = [{ count: timesMs.length, columns, timesMs }];
  return countSteps({ name: "log", rateHz: LOG_HZ, blocks }, { withChart: false, onStep() {}, onWalk() {} });
}

const repeated = (rows) => (column, row) => column[row - (row % rows)];

test.each([
  ["once a second", [WALK], repeated(40)],
  ["twice a second", [WALK], repeated(20)],
  ["five times a second", [WALK], repeated(8)],
  ["after a long rest", [{ seconds: 600 }, WALK], repeated(20)],
  ["for each axis in another row", [WALK], (column, row, axis) => repeated(20)(column, row + axis) ?? 0],
  ["with empty rows in between", [WALK], (column, row) => (row % 20 === 0 ? column[row] : Number.NaN)],
])("a walk whose values change %s is refused", async (_, spells, cellOf) => {
  await expect(countLog(spells, cellOf)).rejects.toMatchObject({
    code: "INVALID_RECORDING",
    message: expect.stringMatching(/new value only about .* a second, and the rows in between repeat/),
  });
});

test("a sensor that is fast enough is counted, although its rows repeat", async () => {
  const { steps, warning } = await countLog([WALK], repeated(4));
  expect(Math.abs(steps - 55)).toBeLessThanOrEqual(3);
  expect(warning).toBeUndefined();
});

test("a sensor that is slow in only one of two walks gets a warning", async () => {
  const spells = [{ ...WALK, bounceG: 0.6 }, { seconds: 30 }, WALK];
  const { steps, warning } = await countLog(spells, (column, row) => repeated(row < 60 * LOG_HZ ? 1 : 20)(column, row));
  expect(steps).toBeGreaterThan(50);
  expect(warning).toMatch(/^Steps may be missing from about [23]\d seconds of motion/);
});

test("a sensor whose rate is close to the pace gets a warning, although its values never jump", async () => {
  const bounce = (row) => 1 + 0.2 * Math.sin(2 * Math.PI * 1.9 * (Math.floor(row / 20) / 2));
  const { warning } = await countLog([{ seconds: 60 }], (_, row, axis) => (axis === 2 ? bounce(row) : 0));
  expect(warning).toMatch(/^Steps may be missing .* about 2 times a second/);
});

const random = seededRandom(1);

test.each([
  ["never changes", (column) => column[0]],
  ["has a slow sensor", repeated(20)],
  ["flickers in its last digit", (column, row) => Math.round(column[row]) + (random() < 0.05 ? 0.1 : 0)],
  ["is turned over now and then", (column, row) => repeated(20)(column, row) * (row % 800 < 400 ? 1 : -1)],
])("a device at rest that %s counts 0", async (_, cellOf) => {
  expect(await countLog([{ seconds: 120 }], cellOf)).toMatchObject({ steps: 0, warning: undefined });
});
