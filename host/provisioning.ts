// Provisions ESP32 boards by BluFi: one board, or every board that appears, as on a production line.

import { counted, DELAY_MS_MAX, StepwireError, withDeadline, withSignals } from "../common/index.js";
import {
  BLUFI_SERVICE,
  BlufiClient,
  type BlufiOptions,
  type ProvisionProgress,
  type WifiStatus,
} from "../devices/blufi/index.js";
import type { Link } from "../devices/index.js";
import { type Opener, reconnectingTo, scan } from "./links/index.js";

const REPLY_TIMEOUT_MS = 15_000;

/** After one of these errors, every other board would fail too. */
const FATAL_CODES = ["INVALID_LINK", "FILE_UNWRITABLE"];

/** The network to join. An SSID or a password may be a function that asks the user for it. */
export interface NetworkChoice {
  readonly ssid: string | ((esp: BlufiClient) => Promise<string>);
  /** After a wrong password, a function is called again, with the error. */
  readonly password: string | ((ssid: string, wrongPassword?: StepwireError) => Promise<string>);
  readonly bssid: string | undefined;
}

/** What to do with each board, and how to reach it. */
export interface ProvisionTask {
  /** The name of the link, such as "ble:BLUFI_DEVICE". */
  readonly link: string;
  /** The adapter on which to look for boards. `open` must use the same one. */
  readonly adapter?: string | undefined;
  readonly signal: AbortSignal;
  readonly connectOptions: BlufiOptions;
  /** For each call to the board. */
  readonly timeoutMs: number | undefined;
  readonly customData: Uint8Array | undefined;
  readonly waitForReply: boolean;
  readonly network: NetworkChoice | undefined;
  /** Whether to read the Wi-Fi status, if there is no network to join. */
  readonly readStatus: boolean;
  readonly open: Opener;
  onConnected(esp: BlufiClient, link: string): void;
  onProgress(progress: ProvisionProgress): void;
}

export interface BoardOutcome extends Partial<WifiStatus> {
  version?: string;
  scheme?: number | null;
  reply?: Uint8Array;
}

/** Runs the work, and closes the link. If it is lost during a prompt, the next call reconnects to the same board. */
export async function withBoard<T>(
  task: ProvisionTask,
  link: Link,
  work: (esp: BlufiClient) => Promise<T>,
): Promise<T> {
  try {
    const connect = reconnectingTo(link, task.open, task.link);
    const esp = await BlufiClient.connect(connect, { ...task.connectOptions, signal: task.signal });
    task.onConnected(esp, link.identity ?? task.link);
    return await work(esp).finally(() => esp.close());
  } finally {
    await link.close();
  }
}

async function sendCustomData(
  esp: BlufiClient,
  task: ProvisionTask,
  bytes: Uint8Array,
): Promise<Uint8Array | undefined> {
  const { signal, timeoutMs = REPLY_TIMEOUT_MS } = task;
  const replies = esp.customData({ overflow: "dropOldest" });
  await esp.sendCustom(bytes, { signal, timeoutMs: task.timeoutMs });
  if (!task.waitForReply) return undefined;
  const waiting = withDeadline({ what: "Waiting for the reply", timeoutMs, signal }, () => replies.next());
  const { value } = await waiting.catch((error: StepwireError) => {
    if (error.code !== "TIMEOUT") throw error;
    const message = `The device has the custom data, but sent no reply within ${timeoutMs} ms. If it never replies, add --no-reply.`;
    throw new StepwireError("TIMEOUT", message);
  });
  return value;
}

async function joinNetwork(esp: BlufiClient, task: ProvisionTask, network: NetworkChoice): Promise<BoardOutcome> {
  const { signal, timeoutMs, onProgress } = task;
  const ssid = typeof network.ssid === "string" ? network.ssid : await network.ssid(esp);
  let wrongPassword: StepwireError | undefined;
  for (;;) {
    const password =
      typeof network.password === "string" ? network.password : await network.password(ssid, wrongPassword);
    try {
      return {
        ssid,
        ...(await esp.provision({ ssid, password, bssid: network.bssid }, { signal, timeoutMs, onProgress })),
      };
    } catch (error) {
      const canAskAgain = typeof network.password !== "string";
      if (!canAskAgain || !(error instanceof StepwireError) || error.code !== "WIFI_WRONG_PASSWORD") throw error;
      wrongPassword = error;
    }
  }
}

/** Fills in `outcome` step by step, so that a caller who passes one knows how far a failed board got. */
export function provisionBoard(task: ProvisionTask, link: Link, outcome: BoardOutcome = {}): Promise<BoardOutcome> {
  const { signal, timeoutMs, customData, network } = task;
  return withBoard(task, link, async (esp) => {
    Object.assign(outcome, { version: esp.version, scheme: esp.scheme ?? null });
    // Custom data goes first, since many products disconnect once they have joined.
    const reply = customData && (await sendCustomData(esp, task, customData));
    if (reply) outcome.reply = reply;
    if (network) Object.assign(outcome, await joinNetwork(esp, task, network));
    else if (task.readStatus) Object.assign(outcome, await esp.status({ signal, timeoutMs }));
    return outcome;
  });
}

interface Board {
  readonly link: string;
  readonly name?: string | undefined;
}

export interface BoardResult extends BoardOutcome {
  readonly link: string;
  readonly name: string | null;
  readonly ok: boolean;
  /** The error's code and message, if the board failed. */
  readonly code?: string;
  readonly message?: string;
}

export interface BatchOptions {
  /** How many boards to provision. By default there is no limit. */
  readonly count: number | undefined;
  /** How long to look for another board before stopping. */
  readonly waitMs: number;
  onSearching(): void;
  onResult(result: BoardResult): void;
}

/** Calls `handle` once for each board, until it returns false or no new board has appeared for `waitMs`. */
async function forEachBoard(
  { link, adapter, signal }: ProvisionTask,
  { waitMs, onSearching }: BatchOptions,
  handle: (board: Board) => Promise<boolean>,
): Promise<void> {
  if (!link.startsWith("ble:")) return void (await handle({ link }));
  const idle = new AbortController();
  const startIdleTimer = (): NodeJS.Timeout => {
    onSearching();
    return setTimeout(() => idle.abort(), waitMs);
  };
  const seen = new Set<string>();
  const wanted = { match: link.slice("ble:".length), service: BLUFI_SERVICE, durationMs: DELAY_MS_MAX };
  let timer = startIdleTimer();
  try {
    await withSignals([signal, idle.signal], "Scanning", async (scanning) => {
      for await (const board of scan({ ...wanted, adapter, signal: scanning })) {
        if (!board.connectable || seen.has(board.link)) continue;
        seen.add(board.link);
        clearTimeout(timer);
        if (!(await handle(board))) break;
        timer = startIdleTimer();
      }
    });
  } catch (error) {
    if (!(error instanceof StepwireError && error.code === "ABORTED")) throw error;
  } finally {
    clearTimeout(timer);
  }
}

async function tryBoard(task: ProvisionTask, { link, name }: Board): Promise<BoardResult> {
  const board = { link, name: name ?? null };
  const outcome: BoardOutcome = {};
  try {
    await provisionBoard(task, await task.open(link, task.signal), outcome);
    return { ...board, ok: true, ...outcome };
  } catch (error) {
    if (!(error instanceof StepwireError) || FATAL_CODES.includes(error.code)) throw error;
    return { ...board, ok: false, ...outcome, code: error.code, message: error.message };
  }
}

/** Provisions every board that matches the link, and returns their number. If any failed, it throws at the end. */
export async function provisionAll(task: ProvisionTask, options: BatchOptions): Promise<number> {
  const { count = Number.POSITIVE_INFINITY } = options;
  let tried = 0;
  let failed = 0;
  await forEachBoard(task, options, async (board) => {
    const result = await tryBoard(task, board);
    options.onResult(result);
    if (!result.ok) failed++;
    return ++tried < count && !task.signal.aborted;
  });
  if (tried === 0) {
    const message = `No BluFi board that matches ${task.link} was found. Turn one on, or give a longer --wait.`;
    throw new StepwireError("DEVICE_NOT_FOUND", message);
  }
  if (failed > 0) throw new StepwireError("PROVISION_FAILED", `${failed} of ${counted(tried, "board")} failed.`);
  if (Number.isFinite(count) && tried < count) {
    throw new StepwireError("DEVICE_NOT_FOUND", `Only ${tried} of ${counted(count, "board")} could be found.`);
  }
  return tried;
}
