// The other way to read the watch: the JSON messages of its app "Android Integration", which Gadgetbridge uses.
//
// `actfetch` sends every row since a time, and then their count. It has no checksum, and cannot be asked for less than
// everything up to the present.

import { counted, isRecord, StepwireError } from "../../../common/index.js";
import { BLOCK_MS, BLOCKS_PER_DAY, DAY_MS, MINUTE_MS, STEPS_MAX } from "./blocks.js";
import type { Expected, Uart } from "./uart.js";

/** The watch sends nothing while it looks through empty days. */
const SILENCE_MS = 10_000;
/** A year of rows is about 4 MB. */
const TIMEOUT_MS = 120 * MINUTE_MS;
/** Far more than a request covers, even from a host whose clock is a year behind. */
const ROWS_MAX = 1000 * BLOCKS_PER_DAY;
const TIME_MS_MAX = Date.UTC(9999, 0);

export interface Row {
  /** The watch works this out from its local time, with its present UTC offset. */
  readonly startMs: number;
  readonly steps: number;
}

function messageIn(line: string): Record<string, unknown> {
  try {
    const message: unknown = line.startsWith("{") ? JSON.parse(line) : undefined;
    return isRecord(message) ? message : {};
  } catch {
    // If this was a row, the count will show that one is missing.
    return {};
  }
}

/** The app sends its battery level unasked, soon after each connection. */
export function batteryIn(line: string): number | undefined {
  const { t, bat } = line.includes('"status"') ? messageIn(line) : { t: undefined, bat: undefined };
  return t === "status" && typeof bat === "number" ? bat : undefined;
}

function isWhole(value: unknown, max: number): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) <= max;
}

/** A lost packet can join the first digits of `stp` to the last digits of a later number. `hrm` is then missing. */
function rowIn({ t, ts, stp, hrm, rt }: Record<string, unknown>): Row | undefined {
  const isHistory = t === "act" && rt === undefined && hrm !== undefined;
  return isHistory && isWhole(ts, TIME_MS_MAX) && isWhole(stp, STEPS_MAX)
    ? { startMs: ts - BLOCK_MS, steps: stp }
    : undefined;
}

class Transfer implements Expected<Row[]> {
  readonly silenceMs = SILENCE_MS;
  readonly timeoutMs = TIMEOUT_MS;
  hasHeardApp = false;
  /** Steps by start. Undefined until the "start" message, so that the rest of an earlier transfer is ignored. */
  private rows: Map<number, number> | undefined;
  private count = 0;

  constructor(private readonly onRow: (row: Row) => void) {}

  isPart(text: string): boolean {
    const isPart = /^\{.*("actfetch"|"ts":)/.test(text);
    this.hasHeardApp ||= isPart;
    return isPart;
  }

  take(line: string): Row[] | undefined {
    const message = messageIn(line);
    if (message.t === "actfetch" && message.state === "start") [this.rows, this.count] = [new Map(), 0];
    if (this.rows === undefined) return undefined;
    const row = rowIn(message);
    if (row) this.add(row, this.rows);
    if (message.t !== "actfetch" || message.state !== "end") return undefined;
    if (message.count !== this.count) {
      const arrived = `${counted(this.count, "row")} arrived, but the watch has sent ${Number(message.count)}.`;
      throw new StepwireError("INCOMPLETE_REPLY", `${arrived} Bring the watch closer.`);
    }
    return Array.from(this.rows, ([startMs, steps]) => ({ startMs, steps })).sort((a, b) => a.startMs - b.startMs);
  }

  private add(row: Row, rows: Map<number, number>): void {
    if (++this.count > ROWS_MAX) {
      const message = `The watch has sent more than ${counted(ROWS_MAX, "row")}, with no end. Check its clock.`;
      throw new StepwireError("LIMIT_EXCEEDED", message);
    }
    rows.set(row.startMs, Math.max(row.steps, rows.get(row.startMs) ?? 0));
    this.onRow(row);
  }
}

/**
 * Before Health 0.33, the watch went from the requested time in steps of a day, and missed today if that passed the
 * present. So the request is for a time of day that is a little before the present one. That time is never 0, which
 * asks for everything, and skipped the first month before Health 0.34.
 */
function requestedMs(fromMs: number, nowMs: number): number {
  const latestMs = (Math.floor(nowMs / BLOCK_MS) - 1) * BLOCK_MS;
  return latestMs - Math.ceil((latestMs - fromMs) / DAY_MS) * DAY_MS;
}

/** The rows since `fromMs` and up to a day more, oldest first. Undefined if the app does not answer. */
export async function fetchRows(
  uart: Uart,
  { fromMs, nowMs }: { fromMs: number; nowMs: number },
  onRow: (row: Row) => void,
): Promise<Row[] | undefined> {
  const transfer = new Transfer(onRow);
  // With no console, the watch hears only strict JSON. That is also valid JavaScript.
  const rows = await uart.request(`GB(${JSON.stringify({ t: "actfetch", ts: requestedMs(fromMs, nowMs) })})`, transfer);
  if (rows || !transfer.hasHeardApp) return rows;
  const advice = 'Bring the watch closer, and check that it has the app "Health Tracking".';
  throw new StepwireError("INCOMPLETE_REPLY", `The watch's reply did not arrive whole. ${advice}`);
}
