// A simulated board exists only inside one process, but one command starts a log and another downloads it. So every
// packet that is written to the board is also added to a journal in the data folder. The next process replays the
// journal into a new board, with the original times. The journal is removed when the board's log is empty.

import { appendFileSync, existsSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseHex, toHex } from "../../common/index.js";
import { Module } from "../../devices/metawear/internal.js";
import {
  type SimulatedDevice,
  SimulatedMetaMotion,
  type SimulatedMetaMotionOptions,
} from "../../simulators/devices/index.js";
import { firmwareOf, type Log, REAL_CLOCK } from "../../simulators/devices/internal.js";
import { readTextFile } from "../text-file.js";
import { makeFolder, tryWrite } from "../write-file.js";

/** Each command simulates the whole log again. To limit that work, the simulated battery lasts only this long. */
const BATTERY_MS = 10 * 60_000;
const JOURNAL_BYTES_MAX = 1 << 22;

/** Each line has a time in ms since 1970, and the packet written then. A line with no packet marks a new connection. */
function readJournal(path: string): { timeMs: number; packet: Uint8Array }[] {
  const lines = existsSync(path) ? readTextFile(path, JOURNAL_BYTES_MAX).matchAll(/^(\d+) ((?:[0-9a-f]{2})*)\n/gm) : [];
  return Array.from(lines, ([, time, hex = ""]) => ({ timeMs: Number(time), packet: parseHex(hex) as Uint8Array }));
}

function replayJournal(
  options: SimulatedMetaMotionOptions,
  path: string,
): { board: SimulatedMetaMotion; originMs: number } {
  const journal = readJournal(path);
  const originMs = journal[0]?.timeMs ?? Date.now();
  let isBuilt = false;
  const board = new SimulatedMetaMotion({
    ...options,
    clock: { ...REAL_CLOCK, now: () => (isBuilt ? Date.now() : originMs) },
  });
  isBuilt = true;
  const firmware = firmwareOf(board);
  let chargedMs = originMs;
  for (const { timeMs, packet } of [...journal, { timeMs: Date.now(), packet: new Uint8Array() }]) {
    if (timeMs - chargedMs > BATTERY_MS) {
      firmware.runUntil(chargedMs + BATTERY_MS - originMs);
      firmware.reset();
      chargedMs = timeMs;
    }
    firmware.runUntil(timeMs - originMs);
    if (packet.length > 0) firmware.run(packet);
    else firmware.disconnected();
  }
  return { board, originMs };
}

export function journaledMetaMotion(options: SimulatedMetaMotionOptions, dataFolder: string): SimulatedDevice {
  const path = join(dataFolder, "logs", `simulated-${options.serial}.txt`);
  const { board, originMs } = replayJournal(options, path);
  const firmware = firmwareOf(board);
  const record = (timeMs: number, packet: Uint8Array = new Uint8Array()): void =>
    tryWrite(path, () => {
      makeFolder(dirname(path), 0o700);
      appendFileSync(path, `${Math.round(timeMs)} ${toHex(packet)}\n`);
    });
  const connect: SimulatedMetaMotion["connect"] = () => {
    const link = board.connect();
    const write = link.write.bind(link);
    const nowMs = (): number => originMs + firmware.earlierMs + firmware.nowMs;
    if (!existsSync(path)) record(originMs);
    record(nowMs());
    link.write = async (channel, bytes, call) => {
      await write(channel, bytes, call);
      record(nowMs(), bytes);
    };
    void link.closed.then(() => {
      if ((firmware.modules.get(Module.Logging) as Log).isBlank) rmSync(path, { force: true });
    });
    return link;
  };
  return { connect };
}
