// What this browser keeps for syncing, in its local storage. Each account has its own entry.

import type { ClockPolicy, TurnKindName, TurnMemory } from "../../../agent/index.js";
import { storageKey } from "./storage-key.js";

/** Stored as JSON: do not rename a key. */
export interface SavedDevice {
  readonly source: string;
  readonly kind: TurnKindName;
  readonly clock: ClockPolicy;
  /** It is given to the reader and to nothing else. */
  readonly key?: string | undefined;
  /** The name that it advertises, once it has been read. The chooser then offers no neighbour's ring. */
  readonly bluetoothName?: string | undefined;
  readonly memory?: TurnMemory | undefined;
}

interface Saved {
  readonly formatVersion: 1;
  /** This browser's token, which may only upload. */
  readonly token?: { readonly id: string; readonly token: string } | undefined;
  readonly devices: readonly SavedDevice[];
}

const NOTHING: Saved = { formatVersion: 1, devices: [] };

export function loadSaved(accountId: string): Saved {
  try {
    const saved: Saved = JSON.parse(localStorage.getItem(storageKey(accountId)) ?? "");
    return Array.isArray(saved.devices) ? saved : NOTHING;
  } catch {
    return NOTHING;
  }
}

/** The entry is removed with its last device. */
export function save(accountId: string, changes: Partial<Saved>): void {
  const saved = { ...loadSaved(accountId), ...changes };
  try {
    if (saved.devices.length === 0) localStorage.removeItem(storageKey(accountId));
    else localStorage.setItem(storageKey(accountId), JSON.stringify(saved));
  } catch (cause) {
    throw new Error("This browser does not let the page store anything. Allow site data for it.", { cause });
  }
}

/** Does nothing if the device has been forgotten meanwhile. */
export function changeDevice(accountId: string, source: string, changes: Partial<SavedDevice>): void {
  const devices = loadSaved(accountId).devices.map((each) => (each.source === source ? { ...each, ...changes } : each));
  save(accountId, { devices });
}
