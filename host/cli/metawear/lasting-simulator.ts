// A simulated board lives in its process, but a log is started by one command and downloaded by another. So for the
// log's verbs, all that the board is told is kept in the data folder, and the next process tells a new board the same
// at the same times. The file goes when the log does.

import { appendFileSync, existsSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseHex, toHex } from "../../../common/index.js";
import { Module } from "../../../devices/metawear/internal.js";
import { SimulatedMetaMotion, type SimulatedMetaMotionOptions } from "../../../simulators/devices/index.js";
import type { Log } from "../../../simulators/devices/internal.js";
import { firmwareOf, REAL_CLOCK } from "../../../simulators/devices/internal.js";
import { loadSimulatedDevices } from "../../links/index.js";
import { readTextFile } from "../../text-file.js";
import { makeFolder, unwritable } from "../../write-file.js";

/** Every sample since the start is simulated again by each command, so the battery goes flat after this long. */
const BATTERY_MS = 10 * 60_000;
const JOURNAL_BYTES_MAX = 1 << 22;

/** Each line is a time since 1970, and the packet that was written then. One without a packet is a new connection. */
function readJournal(path: string): { timeMs: number; packet: Uint8Array }[] {
  const lines = existsSync(path) ? readTextFile(path, JOURNAL_BYTES_MAX).matchAll(/^(\d+) ((?:[0-9a-f]{2})*)\n/gm) : [];
  return Array.from(lines, ([, time, hex = ""]) => ({ timeMs: Number(time), packet: parseHex(hex) as Uint8Array }));
}

function replayed(options: SimulatedMetaMotionOptions, path: string): { board: SimulatedMetaMotion; originMs: number } {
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

/** Any other name than a MetaMotion's is left alone. */
export async function makeLasting(name: string, dataFolder: string): Promise<void> {
  const { metaMotionNamed, replaceSimulated } = await loadSimulatedDevices();
  const options = metaMotionNamed(name);
  if (options === undefined) return;
  const path = join(dataFolder, "logs", `simulated-${options.serial}.txt`);
  const { board, originMs } = replayed(options, path);
  const firmware = firmwareOf(board);
  const record = (timeMs: number, packet: Uint8Array = new Uint8Array()): void => {
    try {
      makeFolder(dirname(path), 0o700);
      appendFileSync(path, `${Math.round(timeMs)} ${toHex(packet)}\n`);
    } catch (cause) {
      throw unwritable(path, cause);
    }
  };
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
  replaceSimulated(name, { connect });
}
