import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseRecordRequest } from "../../dist/host/recorder/index.js";
import { openRecording } from "../../dist/host/recordings/index.js";
import { MAIN, run, scratchFolder, start } from "../support/cli.js";
import { rowsOf, summaryIn } from "./support/recording-files.js";

test("a recording shows each signal's rate and loss, and Ctrl-C leaves whole files", async () => {
  const out = scratchFolder();
  const recorder = start([
    "record",
    "--link",
    "sim:metamotion-s",
    "--label",
    "a",
    "--signal",
    "acc",
    "--out",
    out,
    "--json",
  ]);
  await recorder.printed(/a +acc +[\d.]+ Hz +[1-9][\d,]* samples? +[\d,]+ lost/, "stderr");
  const { code, json } = await recorder.stop("SIGINT");
  const file = join(out, "a-acc.csv");
  expect([code, summaryIn(out).state]).toEqual([0, "interrupted"]);
  expect(json()).toMatchObject([{ label: "a", signal: "acc", file, samples: rowsOf(file).length }]);
});

test("a board that fails stops no other, the reader takes the smoothed times, and nothing is overwritten", async () => {
  const out = scratchFolder();
  const args = [
    "record",
    "--signal",
    "quaternion",
    "acc",
    "pressure@1",
    "--rate",
    "50",
    "--range",
    "4",
    "--duration",
    "0.5",
    "--out",
    out,
  ];
  const links = ["--link", "sim:metamotion-s", "sim:metamotion-rl", "sim:sig-battery", "--label", "a", "b", "c"];
  const { code, stderr } = await run([...args, ...links]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/b: The MetaMotion RL has no barometer/);
  expect(stderr).toMatch(/c: The device is not a MetaWear board/);
  const files = ["a-acc.csv", "a-pressure.csv", "a-quaternion.csv", "b-acc.csv", "b-quaternion.csv", "recording.json"];
  expect(readdirSync(out)).toEqual(files);
  expect(summaryIn(out).boards.map(({ errors }) => errors.length)).toEqual([0, 1, 1]);
  expect(summaryIn(out).boards[1].signals[1]).toMatchObject({ rateHz: 50, settings: { acc: { range: 4 } } });
  for (const [file, need, channels] of [
    ["b-acc.csv", "acceleration", "x_g y_g z_g"],
    ["a-quaternion.csv", "any", "w x y z"],
  ]) {
    const recording = await openRecording(join(out, file), {}, need);
    expect([recording.channels.join(" "), recording.assumptions[1]]).toEqual([
      channels,
      expect.stringContaining('"time_ms"'),
    ]);
    for await (const _ of recording.blocks);
  }

  const contents = () => files.map((file) => readFileSync(join(out, file), "utf8"));
  const before = contents();
  expect(await run([...args, ...links])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("never overwritten"),
  });
  expect(contents()).toEqual(before);
});

test("a lone file of an earlier recording is kept too, and the folder is left as it was", async () => {
  const out = scratchFolder();
  writeFileSync(join(out, "a-gyro.csv"), "mine");
  const { code } = await run([
    "record",
    "--link",
    "sim:metamotion-s",
    "--label",
    "a",
    "--signal",
    "acc,gyro",
    "--out",
    out,
  ]);
  expect([code, readdirSync(out), readFileSync(join(out, "a-gyro.csv"), "utf8")]).toEqual([1, ["a-gyro.csv"], "mine"]);
});

test("a signal that no board can give is refused before any is recorded", async () => {
  const folder = scratchFolder();
  const signals = ["--signal", "acc", "quaternion", "--rate", "200"];
  const { code, stderr } = await run([
    "record",
    "--link",
    "sim:metamotion-s",
    ...signals,
    "--out",
    join(folder, "a/b"),
  ]);
  expect([code, stderr, readdirSync(folder)]).toEqual([2, expect.stringContaining("at most 100 Hz"), []]);
});

test("a full disk ends a signal with whole rows, and the summary counts only those", () => {
  const out = scratchFolder();
  const command = `ulimit -f 8; trap '' XFSZ; exec "$@"`;
  const args = [process.execPath, MAIN, "record", "--link", "sim:metamotion-s", "--signal", "acc", "--label", "a"];
  const { status, stderr } = spawnSync("sh", ["-c", command, "sh", ...args, "--out", out], { encoding: "utf8" });
  expect([status, stderr]).toEqual([1, expect.stringContaining("a-acc.csv cannot be written (EFBIG)")]);
  expect(readFileSync(join(out, "a-acc.csv"), "utf8")).toMatch(/\n$/);
  expect(summaryIn(out).boards[0].signals[0].samples).toBe(rowsOf(join(out, "a-acc.csv")).length);
});

test.each([
  [{ link: ["ble:a", "ble:A"] }, "given twice"],
  [{ label: ["a", "b"] }, "one --label for each"],
  [{ label: ["../a"] }, "part of a file's name"],
  [{ link: ["ble:a", "ble:b"], label: ["a", "A"] }, "Two boards"],
  [{ signal: ["accel"] }, "acc"],
  [{ signal: ["acc", "acc@5"] }, "twice"],
  [{ signal: ["acc@fast"] }, "no rate"],
  [{ range: ["3"] }, "--range takes"],
  [{ range: ["500"] }, "is for gyro"],
  [{ mode: "m4g" }, "is for fusion"],
])("%j is wrong usage", (given, words) => {
  const options = { link: ["ble:a"], signal: ["acc"], ...given };
  expect(() => parseRecordRequest(options)).toThrow(
    expect.objectContaining({ code: "USAGE", message: expect.stringContaining(words) }),
  );
});

test("--rate and --range go to the signals that they are meant for", () => {
  const flags = { link: ["ble:a"], signal: ["battery", "gyro", "acc@200", "euler"], rate: 50, range: ["500dps,4g"] };
  expect(parseRecordRequest(flags).signals.map(({ name, options }) => [name, options])).toEqual([
    ["euler", { rateHz: 50, accRangeG: 4, gyroRangeDps: 500 }],
    ["acc", { rateHz: 200, accRangeG: 4 }],
    ["battery", {}],
    ["gyro", { rateHz: 50, gyroRangeDps: 500 }],
  ]);
});
