import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseSignals } from "../../dist/host/recorder/index.js";
import { run, scratchFolder } from "../support/cli.js";

import { virtualClock } from "./support/board-rig.js";
import { cutAt, expectResumesAfterCuts, expectWholeFiles, nth, rowsOf, setUp } from "./support/download-rig.js";

const STATE = "log-0A0001.json";

describe("a download into a folder", () => {
  test("continues after a cut at the first packet, around the end of a page, and at the last packet", async () => {
    await expectResumesAfterCuts([1, 9, 10, 27]);
  });

  test.each([1, 2])("drops the rows of page %i if the process died before it had committed them", async (page) => {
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

  test("continues after the board has been reset in between, with the same times", async () => {
    const { rig, out, download } = await setUp(virtualClock());
    cutAt(rig, nth(1, /^0b0e$/));
    await expect(download()).rejects.toMatchObject({ code: "LINK_LOST" });
    rig.sim.reboot();
    await download();
    expectWholeFiles(out);
  });

  test("of a board that has forgotten its loggers needs the signals to be named, and has unanchored times", async () => {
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
      return (await download(flags)).map(({ file, rows }) => `${basename(file)} ${rows}`);
    };
    await download({ label: "a" });
    expect(await again()).toEqual(["a-acc.csv 17", "a-gyro.z.csv 12"]);
    rmSync(join(out, "a-acc.csv"));
    expect(await again()).toEqual(["a-gyro.z.csv 12", "a-acc.csv 5"]);
    expect(await again({ label: "b" })).toEqual(["b-acc.csv 5"]);
    await expect(again({ label: "a" })).rejects.toMatchObject({ code: "FILE_EXISTS" });
    expect([rowsOf(join(out, "a-acc.csv")).rows.length, rig.writes.includes("0b0e")]).toEqual([5, false]);
  });

  test("can save an unreadable log as bytes", async () => {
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
  ])("stops with %s, and erases nothing, when somebody has changed its folder (%#)", async (code, change) => {
    const { rig, out, download } = await setUp(virtualClock());
    cutAt(rig, nth(2, /^0b0d$/));
    await expect(download()).rejects.toMatchObject({ code: "LINK_LOST" });
    change(out);
    await expect(download()).rejects.toMatchObject({ code });
    expect(rig.writes).not.toContain("0b0e");
  });
});

test("start binds a pipeline's inputs to the signals by name, in any order", async () => {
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

test("a log that one command starts is downloaded by the next", async () => {
  const folder = scratchFolder();
  const log = (...words) =>
    run(["log", ...words, "--link", "sim:metamotion-s", "--data", folder, "--json"], { cwd: folder });
  const [{ serial }] = (await log("start", "--signal", "acc")).json();
  const file = join("out", `${serial}-acc.csv`);
  const downloaded = (await log("download", "--out", "out")).json();
  expect(downloaded).toEqual([{ file, signal: "acc", rows: rowsOf(join(folder, file)).rows.length, anchored: true }]);
  expect(downloaded[0].rows).toBeGreaterThan(0);
});
