// Downloads a simulated board's log into a folder, with the link cut at chosen packets.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { downloadLog } from "../../../dist/host/recorder/index.js";
import { scratchFolder } from "../../support/cli.js";
import { virtualClock } from "./board-rig.js";
import { COUNTS_PER_G, loggingRig } from "./log-rig.js";

const NUMBERS = Array.from({ length: 12 }, (_, index) => index + 1);

export function rowsOf(path) {
  const [header, ...rows] = readFileSync(path, "utf8").split("\n");
  expect(rows.pop()).toBe("");
  return { header, rows: rows.map((row) => row.split(",")) };
}

export function expectWholeFiles(out, where, suffix = "") {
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
export async function setUp(clock, rigOptions) {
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

export function cutAt(rig, isCut) {
  rig.onConnected = () => {
    rig.onConnected = undefined;
    rig.onWrite = rig.onPacket = (hex) => (isCut(hex) ? "cut" : undefined);
  };
}

export function nth(count, matches) {
  let seen = 0;
  return (hex) => matches.test(hex) && ++seen === count;
}

/** Three pages have 18 packets of entries. Each page also has a progress packet, an end and a confirmation. */
export const READOUT_PACKETS = 27;

/** For each number, cuts the link at that packet of the readout, and checks that a second download completes the files. */
export async function expectResumesAfterCuts(packetNumbers) {
  const clock = virtualClock();
  for (const cut of packetNumbers) {
    const { rig, out, download } = await setUp(clock);
    cutAt(rig, nth(cut, /^0b(07.{18}|08.{8}|0d$|0e$)/));
    await expect(download(), `cut ${cut}`).rejects.toMatchObject({ code: "LINK_LOST" });
    await download();
    expectWholeFiles(out, `cut ${cut}`);
    expect(readdirSync(out).length).toBe(3);
  }
}
