import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { countSteps, openRecording } from "../../dist/host/recordings/index.js";
import { scratchFolder } from "../support/cli.js";
import { simulatedWrist } from "../support/gait.js";
import { loadRecording, manifest } from "../support/recordings.js";
import { sharedPath, withoutShared } from "../support/shared.js";

const EPOCH_MS = Date.UTC(2026, 11, 25, 23, 59, 55);
const WALK = simulatedWrist([{ seconds: 10, stepsPerMinute: 110 }]);

async function readPath(path, options = {}, need = "acceleration") {
  const recording = await openRecording(path, options, need);
  const blocks = [];
  for await (const block of recording.blocks) blocks.push(block);
  const columns = recording.channels.map((_, channel) => blocks.flatMap((block) => [...block.columns[channel]]));
  return { ...recording, columns, timesMs: blocks.flatMap((block) => [...(block.timesMs ?? [])]) };
}

function read(content, options, need) {
  const path = join(scratchFolder(), "walk.csv");
  writeFileSync(path, content);
  return readPath(path, options, need);
}

/** `cellsOf` gets the time in ms, the three axes in g and the row's number. */
function csv(header, cellsOf, { axes: [x, y, z], timesMs } = WALK) {
  const rows = Array.from(timesMs, (ms, row) =>
    cellsOf(Math.round(ms), [x[row], y[row], z[row]], row).flat().join(","),
  );
  return `${[...(header ? [header] : []), ...rows].join("\n")}\n`;
}

const times = (axes, scale, decimals = 0) => axes.map((value) => (value * scale).toFixed(decimals));
const inG = (axes) => times(axes, 1, 4);
const plainRow = (ms, axes) => [ms / 1000, inG(axes)];
const PLAIN = csv("time_s,x_g,y_g,z_g", plainRow);
const UNTIMED = csv("", (_, axes) => inG(axes));
const actigraphTitles = (epoch) =>
  `--- Data File Created By ActiGraph date format d.M.yyyy at 25 Hz  Filter Normal ---\nEpoch Period (hh:mm:ss) ${epoch}\n---\n`;
const EUROPEAN = PLAIN.replaceAll(",", ";").replaceAll(".", ",");
const withLine = (line, text) =>
  PLAIN.split("\n")
    .with(line - 1, text)
    .join("\n");
const iso = (ms) => new Date(EPOCH_MS + ms).toISOString();
const grouped = (locale) => (ms, axes) =>
  [ms, ...axes.map((g) => Math.round(g * 8192))].map((n) => `"${n.toLocaleString(locale)}"`);

function worstDifference(actual, expected) {
  expect(actual).toHaveLength(expected.length);
  return actual.reduce((worst, value, row) => Math.max(worst, Math.abs(value - expected[row])), 0);
}

function expectWalk({ columns, timesMs }, { axes, timesMs: trueMs } = WALK) {
  expect(columns).toHaveLength(3);
  for (const axis of [0, 1, 2]) expect(worstDifference(columns[axis], axes[axis])).toBeLessThan(0.001);
  expect(
    worstDifference(
      timesMs.map((ms) => ms - timesMs[0]),
      trueMs,
    ),
  ).toBeLessThan(0.01);
}

test.each(
  Object.entries({
    plain: PLAIN,
    gzipped: gzipSync(PLAIN),
    "semicolons and decimal commas": EUROPEAN,
    "quoted decimal commas": EUROPEAN.replace(/[^;\n]+/g, '"$&"').replaceAll(";", ","),
    tabs: PLAIN.replaceAll(",", "\t"),
    "aligned with spaces": PLAIN.replaceAll(",", "   ").replace(/^(?=.)/gm, " "),
    "a BOM and CRLF": `\ufeff${PLAIN.replaceAll("\n", "\r\n")}`,
    "CR alone, and none at the end": PLAIN.trimEnd().replaceAll("\n", "\r"),
    "UTF-16": Buffer.from(`\ufeff${PLAIN}`, "utf16le"),
    "UTF-16, big-endian": Buffer.from(`\ufeff${PLAIN}`, "utf16le").swap16(),
    "UTF-16 with no byte-order mark": Buffer.from(PLAIN.replaceAll("\n", "\r\n"), "utf16le"),
    "big-endian UTF-16 with no byte-order mark": Buffer.from(PLAIN, "utf16le").swap16(),
    "Windows-1252 with accents, units and no-break spaces": Buffer.from(
      csv(
        "Qualität,Zeit (µs),Accélération\xa0x (m/s²),Accélération\xa0y (m/s²),Accélération\xa0z (m/s²)",
        (ms, axes) => [1e9 + ms, (ms * 1000).toLocaleString("en-US").replaceAll(",", "\xa0"), times(axes, 9.80665, 3)],
      ),
      "latin1",
    ),
    "minutes and seconds": csv("time,x,y,z", (ms, axes) => [iso(ms + 3_605_000).slice(14, -1), inG(axes)]),
    "a colon before the milliseconds": csv("time,x,y,z", (ms, axes) => [iso(ms).replace(".", ":"), inG(axes)]),
    "title rows": `sep=;\nMy walk, 25 December\nRate;25\n\n${EUROPEAN}`,
    "a title of numbers": `Start,1798156800,25,4\n${PLAIN}`,
    "blank rows, comments and a second header": PLAIN.replace(/^4,/m, "\n,,,\n# lap 2\ntime_s,x_g,y_g,z_g\n4,"),
    "a header in a comment": `# ${PLAIN}`,
    "a row of units": csv("t,x,y,z\nms,mg,mg,mg", (ms, axes) => [ms, times(axes, 1000)]),
    "trailing commas": PLAIN.replaceAll("\n", ",\n"),
    "other case and order": csv("Z_G,Time_S,Y_G,X_G", (ms, [x, y, z]) => [z, ms / 1000, y, x]),
    "m/s² and exponents": csv('"Time (s)","Acc x (m/s²)","Acc y (m/s²)","Acc z (m/s²)"', (ms, axes) => [
      ms / 1000,
      axes.map((g) => (g * 9.80665).toExponential(6)),
    ]),
    "no units: µs and m/s²": csv("timestamp,accelX,accelY,accelZ", (ms, axes) => [ms * 1000, times(axes, 9.80665, 3)]),
    "no units: epoch ns and counts": csv("time,x,y,z", (ms, axes) => [`${EPOCH_MS + ms}000000`, times(axes, 4096)]),
    "thousands with commas": csv("time,x,y,z", grouped("en-US")),
    "thousands with points": csv("time,x,y,z", grouped("de-DE")),
    "thousands with spaces": csv("time,x,y,z", grouped("fr-FR")),
    "negatives in brackets": PLAIN.replace(/-([\d.]+)/g, "($1)"),
    "no header": csv("", plainRow),
    "no header, a row number and a constant": csv("", (ms, axes, row) => [row, ms, 2, inG(axes)]),
    "ISO times": csv("when,x,y,z", (ms, axes) => [iso(ms), inG(axes)]),
    "times of day over midnight": csv("date,x,y,z", (ms, axes) => [`01/02/2026 ${iso(ms).slice(11, -1)}`, inG(axes)]),
    "a gyroscope beside it": csv("t,gx,gy,gz,ax,ay,az,note", (ms, axes) => [ms, 1, 2, ms, inG(axes), '"a,\nb"']),
    "axes without gravity beside it, told apart by their values": csv("t,ax,ay,az,gFx,gFy,gFz", (ms, [x, y, z]) => [
      ms,
      times([x, y, z - 1], 9.8, 2),
      inG([x, y, z]),
    ]),
    "g-force in capitals beside it": csv("T,AX,AY,AZ,GFX,GFY,GFZ", (ms, axes) => [ms, 0, 0, 0, inG(axes)]),
    "rows of None where there are no times": `Rate,25 Hz\nx,y,z\nNone,None,None\n${UNTIMED}`,
    "a rate in a title": `# Low-pass filter at 5 Hz\n# Sample rate (Hz): 25\nx,y,z\n${UNTIMED}`,
    "a rate in a title, and times": `Recorded at 100 Hz\n${PLAIN}`,
    "ActiGraph's titles and no header": actigraphTitles("00:00:00") + UNTIMED,
    "ActiGraph's numbered axes":
      actigraphTitles("00:00:00") + csv("Axis1,Axis2,Axis3,Lux", (_, axes, row) => [inG(axes), row % 7]),
    "GENEActiv's titles, with zero bytes and a note":
      `Device Type,GENEActiv  \nSubject Code,${"\0".repeat(20)}\nSubject Notes,tall, fit, left-handed, retired\n\n` +
      csv("", (ms, axes, row) => [
        iso(ms).slice(0, -1).replace("T", " ").replace(".", ":"),
        inG(axes),
        row % 7,
        row % 2,
        20 + (row % 3),
      ]),
    "linear acceleration beside it": csv("t,linAccX,linAccY,linAccZ,accX,accY,accZ", (ms, axes) => [
      ms,
      0,
      0,
      0,
      inG(axes),
    ]),
  }),
)("reads %s", async (_, content) => {
  const recording = await read(content);
  expectWalk(recording);
  expect(recording.warnings).toEqual([]);
});

test("a file of many chunks loses no row between them", async () => {
  const long = simulatedWrist([{ seconds: 600, stepsPerMinute: 110 }]);
  const text = csv("time_s,x_g,y_g,z_g,note", (ms, axes) => [...plainRow(ms, axes), '"é\n"'], long);
  expectWalk(await read(text.replaceAll("\n", "\r\n")), long);
  expectWalk(await read(gzipSync(text)), long);
});

test("options override the header", async () => {
  const content = csv("a (s),b (g),c (g),d (g),time", (ms, [x, y, z]) => [ms, times([z, y, x], 1500), 7]);
  const options = { columns: ["4", "C (G)", "2"], unit: 1500 };
  expectWalk(await read(content, { ...options, timeColumn: "1", timeUnit: "ms" }));
  expectWalk(await read(content, { ...options, rate: 25 }));
});

test("a column with an accent can be named in a Windows-1252 file, and an error there says how to save it", async () => {
  const options = { columns: ["température"] };
  expect((await read(Buffer.from("Température,b\n5,1\n7,2\n", "latin1"), options, "any")).columns).toEqual([[5, 7]]);
  await expect(read(Buffer.from(withLine(9, "0.28,\x960.5,0,1"), "latin1"))).rejects.toThrow(
    /line 9.*Save it as UTF-8/,
  );
});

test("a time with no seconds is hours and minutes if it follows a date", async () => {
  const { timesMs } = await read("time,level\n2026-12-25 10:59,5\n2026-12-25 11:00,7\n", {}, "any");
  expect(timesMs[1] - timesMs[0]).toBe(60_000);
});

test("spaces in a date are not delimiters", async () => {
  const text = "time,level\n14 Mar 2025 12:59:56,5.5\n14 Mar 2025 12:59:57,7.5\n";
  expect(await read(text, {}, "any")).toMatchObject({ columns: [[5.5, 7.5]], rateHz: 1 });
});

test.each([
  ["14 Mar 2025 12:59:5#,V", ","],
  ["V,14 Mar 2025 12:59:5#", ","],
  ["Mar 14, 2025 12:59:5# PM;V", ";"],
  ["Fri 14 Mar 2025 12:59:5#\tV", "\t"],
  ["14 03 2025 12:59:5#|V", "|"],
])("a date with spaces is kept whole beside a whole number, in %j", async (form, delimiter) => {
  const rows = [form.replace("#", 6).replace("V", 9), form.replace("#", 7).replace("V", 8)].join("\n");
  const header = (form.startsWith("V") ? ["level", "time"] : ["time", "level"]).join(delimiter);
  for (const text of [rows, `${header}\n${rows}`]) {
    expect(await read(text, {}, "any")).toMatchObject({ columns: [[9, 8]], rateHz: 1 });
  }
});

test("spaces are still delimiters between times and numbers with decimal commas", async () => {
  const text = "time a b\n12:59:56,5 0,5 1,5\n12:59:57,0 2,5 3,5\n";
  const { columns, rateHz } = await read(text, {}, "any");
  expect([columns.flat(), rateHz]).toEqual([[0.5, 2.5, 1.5, 3.5], 2]);
});

test.each(["None", "null", "NaN", "undefined", "-", "waiting"])(
  "rows of %s below the header are lost samples",
  async (word) => {
    const lost = [-0.08, -0.04].map((seconds) => [seconds, word, word, word].join(", "));
    const recording = await read(PLAIN.replace("\n", `\n${lost.join("\n")}\n`));
    expectWalk(recording);
    expect(recording.channels).toEqual(["x_g", "y_g", "z_g"]);
    expect(recording.warnings).toEqual(["Left out 2 incomplete rows below the header."]);
  },
);

test("an incomplete first row is reported", async () => {
  const { warnings } = await read("time_s,level\n0,oops\n1,5\n2,7\n", {}, "any");
  expect(warnings).toEqual(["Left out 1 incomplete row below the header."]);
});

test("rows stamped in whole seconds are spread over them", async () => {
  expectWalk(await read(csv("time,x,y,z", (ms, axes) => [Math.floor((EPOCH_MS + ms) / 1000), inG(axes)])));
});

test("says what it assumed", async () => {
  const { assumptions, isEpoch } = await read(csv("time,x,y,z", (ms, axes) => [EPOCH_MS + ms, times(axes, 8192)]));
  expect(assumptions).toEqual([
    'Acceleration is "x", "y", "z", in counts, 8192 to 1 g (judged by the size of gravity).',
    'Times are "time", in ms (judged by its values): 25 Hz.',
  ]);
  expect(isEpoch).toBe(true);
});

test("says so if 0 g seems not to be 0", async () => {
  const { assumptions } = await read(csv("t,x,y,z", (ms, axes) => [ms, axes.map((g) => Math.round(512 + 68 * g))]));
  expect(assumptions[0]).toMatch(/unsigned counts/);
});

test("any other signal is left as written, and needs no times", async () => {
  const recording = await read("n;temperature;humidity\n0;21,5;40\n1;;41\n2;22;39\n", {}, "any");
  expect(recording).toMatchObject({ channels: ["temperature", "humidity"], timed: false, unitsPerG: undefined });
  expect(recording.columns).toEqual([
    [21.5, Number.NaN, 22],
    [40, 41, 39],
  ]);
});

test("times that cannot be read are always reported", async () => {
  await expect(read("time,level\n0 s,5\n0.04 s,7\n", {}, "any")).rejects.toMatchObject({
    code: "UNCLEAR_RECORDING",
    message: expect.stringMatching(/"time" holds "0 s".*--rate/),
  });
  expect((await read("time,level\n0 s,5\n0.04 s,7\n", { rate: 25 }, "any")).timesMs).toEqual([0, 40]);
  const daily = await read("date,level\n2026-12-24,5\n2026-12-25,7\n", {}, "any");
  expect(daily.columns).toEqual([[5, 7]]);
  expect(daily.assumptions).toContain('"date" cannot be read as times, so rows are numbered from 0.');
});

test("a magnitude alone is read if it holds gravity, and else is not taken for one in g", async () => {
  const magnitudes = (gravity, scale) =>
    csv("t,magnitude", (ms, [x, y, z]) => [ms, times([Math.hypot(x / 4, y, z - 1 + gravity)], scale, 3)]);
  expect((await read(magnitudes(1, 9.8))).unitsPerG).toBe(9.80665);
  await expect(read(magnitudes(0, 9.8))).rejects.toThrow(/gravity may have been removed/);
});

test.each([
  ["a footer", `${PLAIN}Total,1,2,3\n`, 250, 'Left out 1 row at the end: line 252 has "Total" for its time.'],
  ["a last row cut short", `${PLAIN}10,0.1`, 250, 'Left out 1 row at the end: line 252 ends before "y_g".'],
  ["a missing value", withLine(9, "0.28,,0,1"), 250, "Values are missing from 1 row."],
  ["a missing time", withLine(2, "NaN,0,0,1"), 249, "Values are missing from 1 row."],
  [
    "two files joined",
    PLAIN + PLAIN,
    500,
    "The clock jumps back 1 time. Later rows are shifted to continue from there.",
  ],
])("warns of %s", async (_, content, rows, warning) => {
  const { warnings, timesMs } = await read(content);
  expect(warnings).toEqual([warning]);
  expect(timesMs).toHaveLength(rows);
  expect(timesMs).toEqual(timesMs.toSorted((a, b) => a - b));
});

const withoutGravity =
  (scale) =>
  (ms, [x, y, z]) => [ms, times([x, y, z - 1], scale, 3)];

test.each([
  ["no times", csv("x,y,z", (_, axes) => [inG(axes)]), "UNCLEAR_RECORDING", /no column of times.*--rate/],
  ["row numbers for times", csv("time,x,y,z", (_, axes, row) => [row, inG(axes)]), "UNCLEAR_RECORDING", /--time-unit/],
  ["times that stand still", csv("time,x,y,z", (_, axes) => ["1.7E+12", inG(axes)]), "UNCLEAR_RECORDING", /advance/],
  ["newest first", csv("time_ms,x,y,z", (ms, axes) => [9960 - ms, inG(axes)]), "INVALID_RECORDING", /not in order/],
  ["a wrong unit", csv("t,x_g,y_g,z_g", (ms, axes) => [ms, times(axes, 9.8, 2)]), "UNCLEAR_RECORDING", /not 1 g in g/],
  ["no gravity, in g", csv("t,x,y,z", withoutGravity(1)), "GRAVITY_FREE", /gravity has been removed/],
  ["no gravity, in m/s²", csv("t,x,y,z", withoutGravity(9.8)), "GRAVITY_FREE", /gravity has been removed/],
  ["no gravity, in mg", csv("t,x,y,z", withoutGravity(1000)), "GRAVITY_FREE", /gravity has been removed/],
  ["units in the times", csv("t,x,y,z", (ms, axes) => [`${ms} ms`, axes]), "UNCLEAR_RECORDING", /"t" holds "0 ms"/],
  ["a gyroscope", csv("t,gyro_x,gyro_y,gyro_z", plainRow), "INVALID_RECORDING", /not an accelerometer's/],
  ["two axes", csv("t,x,y", (ms, [x, , z]) => [ms, x, z]), "UNCLEAR_RECORDING", /--columns/],
  [
    "two sensors side by side",
    csv("t,x1,y1,z1,x2,y2,z2", (ms, axes) => [ms, axes, axes]),
    "UNCLEAR_RECORDING",
    /several/,
  ],
  [
    "two sensors by turns",
    csv("t,sensor,x,y,z", (ms, axes, row) => [ms, row % 2 ? "acc" : "gyro", axes]),
    "INVALID_RECORDING",
    /mix "gyro", "acc"/,
  ],
  ["units in the cells", csv("t,x,y,z", (ms, [x, y]) => [ms, x, y, "1 g"]), "INVALID_RECORDING", /"z" holds "1 g"/],
  ["text in a row", withLine(9, "0.28,0,#REF!,1"), "INVALID_RECORDING", /line 9 has "#REF!" for "y_g"/],
  ["text in the first row", withLine(2, "0,oops,0,1"), "INVALID_RECORDING", /line 2 has "oops" for "x_g"/],
  ["a stray decimal comma", withLine(9, "0.28,0,5,0,1"), "INVALID_RECORDING", /line 9 has 5 cells/],
  ["an unclosed quote", withLine(99, '3.88,"0,0,1'), "INVALID_RECORDING", /quote/],
  ["a cut gzip file", gzipSync(PLAIN).subarray(0, 900), "INVALID_RECORDING", /cut short/],
  ["activity counts", actigraphTitles("00:01:00") + UNTIMED, "INVALID_RECORDING", /00:01:00.*activity counts/],
  ["two rates in the titles", `Rate,25 Hz\nRate,50 Hz\n${UNTIMED}`, "UNCLEAR_RECORDING", /--rate/],
  ["a filter's frequency for a rate", `Filtered at 20 Hz\n${UNTIMED}`, "UNCLEAR_RECORDING", /--rate/],
  ["binary data", Buffer.concat([Buffer.alloc(4), gzipSync(PLAIN)]), "INVALID_RECORDING", /not text/],
  ["a workbook", "PK\x03\x04....", "INVALID_RECORDING", /workbook/],
  ["a header alone", "t,x,y,z\n", "INVALID_RECORDING", /no rows of numbers/],
  ["an empty file", "", "INVALID_RECORDING", /empty/],
])("refuses %s", async (_, content, code, message) => {
  await expect(read(content)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

test("the chart of a long recording stays small, and keeps its extremes", async () => {
  const timesMs = Float64Array.from({ length: 300_000 }, (_, row) => EPOCH_MS + row);
  const columns = [Float32Array.from(timesMs, (_, row) => (row === 123_457 ? 9 : Math.sin(row)))];
  const blocks = [{ count: timesMs.length, columns, timesMs }];
  const { chart } = await countSteps({ blocks }, { withChart: true, onStep() {}, onWalk() {} });
  const { trace } = chart.panels[0].series[0];
  expect(trace.points.length).toBeLessThanOrEqual(4096);
  expect(trace.points.length).toBeGreaterThan(1000);
  expect(trace.points).toContainEqual({ x: EPOCH_MS + 123_457, y: 9 });
});

describe.skipIf(withoutShared)("real files", () => {
  test.each([
    ["306_MetaWear_2021-08-01T16.26.19.499_EB942CED9472_Accelerometer_100.000Hz_1.5.1.csv", /^x-axis/, 1, true],
    ["phyphox-acceleration-with-g.csv", /^Acceleration x/, 9.80665, false],
    ["sensor-logger-AccelerometerUncalibrated.csv", /^x$/, 1, true],
  ])("%s", async (name, x, unitsPerG, isEpoch) => {
    const recording = await readPath(sharedPath(`recordings/formats/${name}`));
    expect(recording).toMatchObject({ unitsPerG, isEpoch, warnings: [] });
    expect(recording.channels[0]).toMatch(x);
    expect(recording.timesMs).toHaveLength(500);
    expect(recording.rateHz).toBeCloseTo(100, -0.5);
  });

  test.each(["pebble/running_100", "bangle/100_7", "oxford/Samsung_Jamie_Hard_InHand_1"])(
    "%s agrees with its manifest",
    async (name) => {
      const entry = manifest().find(({ file }) => file === `${name}.csv.gz`);
      const expected = loadRecording(entry);
      const recording = await readPath(
        sharedPath(`recordings/${entry.file}`),
        entry.set === "pebble" ? { rate: 25 } : {},
      );
      expectWalk(recording, { ...expected, timesMs: expected.timesMs.map((ms) => ms - expected.timesMs[0]) });
    },
  );
});

test.each(["2025-03-0N", "2025-03-04 10:00:0N"])(
  "rising values before %s, with no header, are the signal",
  async (date) => {
    const values = [100, 250, 420, 700];
    const text = values.map((value, row) => `${value},${date.replace("N", row + 1)}\n`).join("");
    expect((await read(text, {}, "any")).columns).toEqual([values]);
  },
);
