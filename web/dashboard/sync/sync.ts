// One press of "Sync now": choose the device, get a token, and take a turn.

import { type HostClock, type OnEvent, TURN_KINDS, type TurnKind, takeTurn } from "../../../agent/index.js";
import { SyncClient } from "../../../sync/index.js";
import type { BluetoothDevice } from "../../bluetooth/api.js";
import { connectTo } from "../../bluetooth/connect.js";
import { chooseDevice, DEFAULT_WRITE_BYTES } from "../../bluetooth/link.js";
import { withMemorySql } from "./memory-sql.js";
import { changeDevice, loadSaved, type SavedDevice, save } from "./saved.js";
import { call } from "./shared.js";
import { codeOf } from "./wording.js";

export interface SyncOptions {
  readonly accountId: string;
  readonly zone: string;
  /** For a device whose name is not known, or that has replaced the saved one. */
  readonly offersAll: boolean;
  readonly signal: AbortSignal;
  readonly onEvent: OnEvent;
  onStage(stage: "preparing" | "connecting" | "reading"): void;
}

/** After any other failure the chooser is shown again, because the wrong device may have been chosen. */
const PASSING_CODES: readonly unknown[] = ["LINK_LOST", "WORKER_UNREACHABLE", "ABORTED"];

/** By source. A browser lets a page connect again without the chooser, until the page is closed. */
const chosen = new Map<string, BluetoothDevice>();

/** `performance.now()` stands still while a phone sleeps, so the uptime comes from the wall clock. */
function browserClock(): HostClock {
  const startMs = Date.now();
  return { boot: "browser", uptimeMs: () => Date.now() - startMs, wallMs: Date.now, hasChip: true, isSet: () => true };
}

/** A session cookie may not upload. A token that was revoked is replaced, because the user has asked to sync. */
async function uploadClient(accountId: string, signal: AbortSignal): Promise<SyncClient> {
  const clientWith = (token: string): SyncClient => new SyncClient({ url: location.origin, token });
  const saved = loadSaved(accountId).token;
  if (saved) {
    try {
      await clientWith(saved.token).call("account", {}, { signal });
      return clientWith(saved.token);
    } catch (error) {
      if (codeOf(error) !== "UNAUTHORIZED") throw error;
    }
  }
  const { id, token } = await call("POST /v1/tokens", { name: "Sync from a browser", scopes: ["upload"] });
  save(accountId, { token: { id, token } });
  return clientWith(token);
}

async function syncWith(bluetooth: BluetoothDevice, device: SavedDevice, kind: TurnKind, options: SyncOptions) {
  const { accountId, zone, signal, onEvent, onStage } = options;
  const { source, key, clock } = device;
  // Another device must not start from this one's cursor.
  const memory = device.bluetoothName === bluetooth.name ? device.memory : undefined;
  const connect = async (connecting: AbortSignal = signal) => {
    onStage("connecting");
    const link = await connectTo(bluetooth, DEFAULT_WRITE_BYTES, connecting);
    onStage("reading");
    return link;
  };
  const client = await uploadClient(accountId, signal);
  await withMemorySql((sql) =>
    takeTurn(
      // The system pairs by itself when a device asks, so the agent's advice about a bond does not apply.
      { ...kind, source, key, clock, connect, bond: true },
      {
        ...{ sql, client, zone, memory, onEvent },
        clock: browserClock(),
        ledger: {
          checkpoints: () => call("GET /v1/sources/checkpoints", {}),
          intervals: (query) => call("GET /v1/intervals", query),
        },
        remember: (memory) => changeDevice(accountId, source, { memory, bluetoothName: bluetooth.name }),
      },
      signal,
    ),
  );
}

/** Call this from a click, because it may show the browser's chooser. */
export async function syncDevice(device: SavedDevice, options: SyncOptions): Promise<void> {
  const { source, bluetoothName } = device;
  const kind = TURN_KINDS[device.kind]();
  const names = bluetoothName ? [bluetoothName] : (kind.reader.deviceNames ?? []);
  const filters = options.offersAll ? [] : names.map((namePrefix) => ({ namePrefix }));
  const bluetooth = chosen.get(source) ?? (await chooseDevice(filters, kind.services));
  options.onStage("preparing");
  // A first read of a band takes minutes, and a phone whose screen goes off may drop the link.
  const screen = navigator.wakeLock?.request("screen").catch(() => undefined);
  try {
    chosen.set(source, bluetooth);
    await syncWith(bluetooth, device, kind, options);
  } catch (error) {
    if (!PASSING_CODES.includes(codeOf(error))) chosen.delete(source);
    throw error;
  } finally {
    void screen?.then((lock) => lock?.release());
  }
}

/** Removes the device and its key. With the last device, the token is revoked too, if this session may do that. */
export async function forgetDevice(accountId: string, source: string, canManage: boolean): Promise<void> {
  const { token, devices } = loadSaved(accountId);
  const others = devices.filter((device) => device.source !== source);
  save(accountId, { devices: others });
  chosen.delete(source);
  if (others.length > 0 || token === undefined || !canManage) return;
  await call("DELETE /v1/tokens/{id}", { id: token.id }).catch((error: Error) => {
    if (codeOf(error) === "NOT_FOUND") return;
    throw new Error(`The device is forgotten, but its token was not revoked. Do that in Settings. ${error.message}`);
  });
}
