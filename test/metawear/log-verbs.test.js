import { appendFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { downloadLog, parseSignals } from "../../dist/host/recorder/index.js";
import { run, scratchFolder, start } from "../support/cli.js";

import { virtualClock } from "./support/board-rig.js";
import { COUNTS_PER_G, loggingRig } from "./support/log-rig.js";

const NUMBERS = Array.from({ length: 12 }, (_, index) => index + 1);
const STATE = "log-0A0001.json";

function rowsOf(path) {
  const [header, ...rows] = readFileSync(path, "utf8").split("\n");
  expect(rows.pop()).toBe("");
  return { header, rows: rows.map((row) => row.split(",")) };
}

function expectWholeFiles(out, where, suffix = "") {
  const acc = rowsOf(join(out, `0A0001-acc${suffix}.csv`));
  const gyro = rowsOf(join(out, `0A0001-gyro.z${suffix}.csv`));
  expect([acc.header, gyro.header]).toEqual(["time_ms,arrival_time_ms,x_g,y_g,z_g", "time_ms,arrival_time_ms,z_dps"]);
  const counts = acc.rows.map((row) => row.slice(2).map((cell) => Math.round(cell * COUNTS_PER_G)));
  expect(counts, where).toEqual(NUMBERS.map((number) => [number, -number, number]));
  expect(
    gyro.rows.map((row) => Math.round(row[2] * 16.4)),
    where,
  ).toEqual(NUMBERS);
  const steps = acc.rows.slice(1).map((row, index) => row[0] - acc.rows[index][0]);
  expect(
    steps.every((ms) => Math.abs(ms - 10) < 1.5),
    where,
  ).toBe(true);
}

/** Each download has a connection of its own, and knows only what the disk holds. */
async function setUp(clock, rigOptions) {
  const rig = await loggingRig(clock, { pageEntries: 14, ...rigOptions });
  const folder = scratchFolder();
  const out = join(folder, "out");
  const download = async (options) => {
    const board = await rig.connect();
    rig.onConnected?.();
    const common = {
      folder: out,
      dataFolder: folder,
      signal: new AbortController().signal,
      onNote() {},
      onProgress() {},
    };
    return clock.until(downloadLog(board, { ...common, ...options }));
  };
  return { rig, out, download };
}

function cutAt(rig, isCut) {
  rig.onConnected = () => {
    rig.onConnected = undefined;
    rig.onWrite = rig.onPacket = (hex) => (isCut(hex) ? "cut" : undefined);
  };
}

function nth(count, matches) {
  let seen = 0;
  return (hex) => matches.test(hex) && ++seen === count;
}

describe("a download into a folder", () => {
  test("goes on from the files after a cut at any packet of the readout", async () => {
    const clock = virtualClock();
    // Three pages: 18 packets of entries, and for each a report, an end and a confirmation.
    for (let cut = 1; cut <= 27; cut++) {
      const { rig, out, download } = await setUp(clock);
      cutAt(rig, nth(cut, /^0b(07.{18}|08.{8}|0d$|0e$)/));
      await expect(download(), `cut ${cut}`).rejects.toMatchObject({ code: "LINK_LOST" });
      await download();
      expectWholeFiles(out, `cut ${cut}`);
      expect(readdirSync(out).length).toBe(3);
    }
  });

  test.each([1, 2])("drops the rows of page %i if the process died before it had counted them", async (page) => {
    const { rig, out, download } = await setUp(virtualClock());
    let state;
    const isPageEnd = nth(page, /^0b0d$/);
    const isConfirmation = nth(page, /^0b0e$/);
    cutAt(rig, (hex) => {
      if (isPageEnd(hex) && page > 1) state = readFileSync(join(out, STATE), "utf8");
      return isConfirmation(hex);
    });
    await expect(download()).rejects.toMatchObject({ code: "LINK_LOST" });
    // Before its first page, the state has the files with no bytes.
    const { files, ...first } = JSON.parse(readFileSync(join(out, STATE), "utf8"));
    state ??= JSON.stringify({
      ...first,
      checkpoint: null,
      files: files.map((file) => ({ ...file, rows: 0, bytes: 0 })),
    });
    writeFileSync(join(out, STATE), state);
    appendFileSync(join(out, "0A0001-acc.csv"), "1772359200");
    await download();
    expectWholeFiles(out);
  });

  test("goes on after the board has been reset in between, with the same times", async () => {
    const { rig, out, download } = await setUp(virtualClock());
    cutAt(rig, nth(1, /^0b0e$/));
    await expect(download()).rejects.toMatchObject({ code: "LINK_LOST" });
    rig.sim.reboot();
    await download();
    expectWholeFiles(out);
  });

  test("of a board that has forgotten its loggers needs to be told, and is unanchored", async () => {
    const { rig, out, download } = await setUp(virtualClock(), { pageEntries: 6 });
    rig.sim.reboot();
    await expect(download()).rejects.toMatchObject({
      code: "LOG_UNREADABLE",
      message: expect.stringMatching(/--signal/),
    });
    const files = await download({ signals: parseSignals({ signal: ["acc", "gyro.z"] }) });
    expect(files.map(({ anchored }) => anchored)).toEqual([false, false]);
    expectWholeFiles(out, "", "-unanchored-0");
  });

  test("adds a later log to finished files, unless they have been moved or it has a label of its own", async () => {
    const clock = virtualClock();
    const { rig, out, download } = await setUp(clock);
    const again = async (flags) => {
      const board = await rig.connect();
      await board.log.start("acc");
      await clock.advance(55);
      return (await download(flags)).map(({ name, rows }) => `${name} ${rows}`);
    };
    await download({ label: "a" });
    expect(await again()).toEqual(["a-acc.csv 17", "a-gyro.z.csv 12"]);
    rmSync(join(out, "a-acc.csv"));
    expect(await again()).toEqual(["a-gyro.z.csv 12", "a-acc.csv 5"]);
    expect(await again({ label: "b" })).toEqual(["b-acc.csv 5"]);
    await expect(again({ label: "a" })).rejects.toMatchObject({ code: "FILE_EXISTS" });
    expect([rowsOf(join(out, "a-acc.csv")).rows.length, rig.writes.includes("0b0e")]).toEqual([5, false]);
  });

  test("can keep such a log as bytes", async () => {
    const { rig, out, download } = await setUp(virtualClock(), { pageEntries: 6 });
    rig.sim.reboot();
    await download({ raw: true, label: "wrist" });
    const { header, rows } = rowsOf(join(out, "wrist-strays.csv"));
    expect([header, rows.length, rows[0]]).toEqual([
      "time_ms,board_time_ms,reset_id,logger,bytes",
      36,
      ["", "8.789", "0", "0", "0x0100ffff"],
    ]);
  });

  test.each([
    ["FILE_CHANGED", (out) => rmSync(join(out, "0A0001-acc.csv"))],
    [
      "FILE_CHANGED",
      (out, path = join(out, "0A0001-acc.csv")) =>
        writeFileSync(path, readFileSync(path, "utf8").replaceAll("\n", "\r\n")),
    ],
    ["FILE_EXISTS", (out) => rmSync(join(out, STATE))],
    ["INVALID_SETTINGS", (out) => writeFileSync(join(out, STATE), "{")],
    [
      "INVALID_SETTINGS",
      (out, path = join(out, STATE)) => writeFileSync(path, readFileSync(path, "utf8").replace("0A0001-acc", "../acc")),
    ],
    [
      "INVALID_CHECKPOINT",
      (out, path = join(out, STATE)) => writeFileSync(path, readFileSync(path, "utf8").replace('"waiting"', '"w"')),
    ],
    ["FILE_UNWRITABLE", (out) => mkdirSync(join(out, `${STATE}.new`))],
  ])("stops with %s, and erases nothing, when its folder has been meddled with (%#)", async (code, meddle) => {
    const { rig, out, download } = await setUp(virtualClock());
    cutAt(rig, nth(2, /^0b0d$/));
    await expect(download()).rejects.toMatchObject({ code: "LINK_LOST" });
    meddle(out);
    await expect(download()).rejects.toMatchObject({ code });
    expect(rig.writes).not.toContain("0b0e");
  });
});

test("the verbs get a log through a flat battery and a killed download, into a file that steps can count", async () => {
  const folder = scratchFolder();
  const argumentsOf = (verb, ...flags) => [
    "log",
    verb,
    "--link",
    "sim:metamotion-rl",
    "--data",
    folder,
    "--json",
    ...flags,
  ];
  const log = (...words) => run(argumentsOf(...words), { cwd: folder });
  const [{ serial, signals }] = (await log("start", "--signal", "acc", "--rate", "25", "--range", "4")).json();
  expect(signals).toEqual(["acc"]);
  // All of that happened an hour ago.
  for (const name of readdirSync(join(folder, "logs"))) {
    const path = join(folder, "logs", name);
    writeFileSync(
      path,
      readFileSync(path, "utf8").replace(/(?<=^|"hostMs": )\d{13}/gm, (ms) => ms - 3_600_000),
    );
  }
  const file = join("out", `${serial}-acc.csv`);
  // Its trace fills the pipe long before the last of its 58 pages, so it cannot finish first.
  const killed = start(argumentsOf("download", "--out", "out", "--trace"), { cwd: folder });
  await killed.printed(/0b 0e[\s\S]*0b 0e/, "stderr");
  await killed.stop("SIGKILL");
  expect(JSON.parse(readFileSync(join(folder, "out", `log-${serial}.json`), "utf8")).complete).toBe(false);
  // Ten minutes, less the page that was still in the board's memory.
  expect((await log("download", "--out", "out")).json()).toEqual([
    { file, signal: "acc", rows: 14_848, anchored: true },
  ]);
  const times = rowsOf(join(folder, file)).rows.map(([timeMs]) => Number(timeMs));
  expect(Math.abs(times[0] - (Date.now() - 3_600_000))).toBeLessThan(600_000);
  expect(times.slice(1).filter((timeMs, index) => Math.abs(timeMs - times[index] - 40) > 1.5)).toEqual([]);
  const [{ steps }] = (await run(["steps", file, "--json"], { cwd: folder })).json();
  expect(Math.abs(steps - (14_848 / 25) * 1.8)).toBeLessThan(5);
  expect(readdirSync(join(folder, "logs"))).toEqual([]);
});

test("start binds a pipeline's inputs to the signals by name, in whatever order they stand", async () => {
  const folder = scratchFolder();
  const stages = [{ type: "fuser", source: "acc", with: ["gyro"] }];
  const pipeline = JSON.stringify({ inputs: { gyro: {}, acc: {} }, stages });
  const flags = ["--link", "sim:metamotion-s", "--data", folder, "--json", "--pipeline", pipeline, "--signal", "acc"];
  expect(await run(["log", "start", ...flags, "mag"])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/gyro, acc/),
  });
  expect((await run(["log", "start", ...flags, "gyro"])).json()).toMatchObject([{ signals: ["acc-fuser"] }]);
  expect(await run(["log", "erase", ...flags.slice(0, 4)])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/acc-fuser.*--yes/),
  });
  expect(await run(["log", "start", ...flags, "gyro", "--rate", "200"])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/has a log already/),
  });
});
