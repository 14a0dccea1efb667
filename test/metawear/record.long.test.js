import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { SERVICE } from "../../dist/devices/metawear/internal.js";
import { scan } from "../../dist/host/index.js";
import { SimulatedMetaMotion } from "../../dist/simulators/devices/index.js";
import { scratchFolder, start } from "../support/cli.js";
import { virtualRadio } from "../support/virtual-radio/index.js";
import { rowsOf, summaryIn } from "./support/recording-files.js";

const until = (condition) => vi.waitUntil(condition, { timeout: 100_000, interval: 100 });

test("five boards stream at once through noble, one of them loses its link, and Ctrl-C leaves whole files and stopped sensors", async () => {
  const radio = await virtualRadio();
  const boards = [];
  for (const [number, label] of ["head", "left", "right", "hip", "chest"].entries()) {
    // Each board has its own heading, so that a sample in the wrong file would show.
    const motion = () => ({ heading: 10 * number });
    const device = new SimulatedMetaMotion({ model: number % 2 ? "rl" : "s", serial: `00000${number}`, motion });
    const peer = await radio.add({
      name: "Renamed",
      device,
      services: device.connect().services,
      advertised: [SERVICE],
    });
    boards.push({ label, device, peer, number });
  }
  for await (const { protocols } of scan()) {
    expect(protocols).toEqual(["metawear"]);
    break;
  }
  const out = join(scratchFolder(), "walk");
  const fileOf = ({ label }) => join(out, `${label}-euler.csv`);
  const count = (board) => (existsSync(fileOf(board)) ? rowsOf(fileOf(board)).length : 0);
  const named = boards.flatMap(({ peer, label }) => ["--link", peer.link, "--label", label]);
  const recorder = start(["record", ...named, "--signal", "euler", "--count-loss", "--out", out, "--json"]);
  await until(() => boards.every((board) => count(board) > 50));
  boards[1].peer.drop();
  await recorder.printed(/left: The link was lost/, "stderr");
  const before = count(boards[1]);
  await until(() => count(boards[1]) > before + 80);
  const { code, json, stderr } = await recorder.stop("SIGINT");

  expect([code, json().length], stderr).toEqual([0, 5]);
  expect(stderr).toMatch(/hip +euler +[\d.]+ Hz +[\d,]+ samples? +0 lost/);
  const summary = summaryIn(out);
  expect(summary.state).toBe("interrupted");
  for (const board of boards) {
    const { serial, firmware, signals } = summary.boards[board.number];
    const rows = rowsOf(fileOf(board));
    expect([serial, firmware, board.device.running]).toEqual([`00000${board.number}`, "1.7.2", []]);
    expect(signals[0]).toMatchObject({ samples: rows.length, settings: { fusion: { mode: "ndof" } } });
    expect(signals[0].gaps.map(({ reason }) => reason)).toEqual(board.number === 1 ? ["reconnect"] : []);
    expect(readFileSync(fileOf(board), "utf8")).toMatch(/^time_ms,arrival_time_ms,heading_deg,.*\n$/s);
    expect(
      rows.every((row, at) => row.length === 6 && row[2] === 10 * board.number && !(row[0] <= rows[at - 1]?.[0])),
    ).toBe(true);
  }
});
