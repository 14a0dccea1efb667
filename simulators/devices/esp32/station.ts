// The Wi-Fi state that ESP-IDF's example keeps, and its status message. The state survives a Bluetooth disconnect.

import { NO_REASON, NO_RSSI, STATION_STATES, Tag } from "../../../devices/blufi/internal.js";

const RETRIES_MAX = 2;

type State = (typeof STATION_STATES)[number];

function field(tag: number, value: Iterable<number>): number[] {
  const bytes = [...value];
  return [tag, bytes.length, ...bytes];
}

export class Station {
  private network: { readonly bssid: Uint8Array; readonly ssid: Uint8Array } | undefined;
  private hasAddress = false;
  private connecting = false;
  private retries = 0;
  private savedFields: number[] = [];

  /** Version 1.2 knows only "joined" and "not joined", and gives no reason. */
  constructor(private readonly isOldFirmware: boolean) {
    this.giveUp(NO_REASON, NO_RSSI);
  }

  get state(): State {
    if (this.network) return this.hasAddress ? "joined" : "noAddress";
    return this.connecting ? "connecting" : "disconnected";
  }

  connect(): void {
    this.leave();
    this.retries = 0;
    this.connecting = true;
    this.savedFields = field(Tag.maxRetries, [RETRIES_MAX]);
  }

  leave(): void {
    this.network = undefined;
    this.hasAddress = false;
    this.connecting = false;
  }

  onAssociated(bssid: Uint8Array, ssid: Uint8Array): void {
    this.network = { bssid, ssid };
    this.connecting = false;
  }

  onAddress(): void {
    this.hasAddress = true;
  }

  /** Returns whether the station tries to join again. */
  onDisconnected(reason: number, rssi: number): boolean {
    if (this.connecting && this.retries++ < RETRIES_MAX) return true;
    if (this.network === undefined) this.giveUp(reason, rssi);
    this.leave();
    return false;
  }

  /** The payload of a status. */
  report(opMode: number, softApStations: number): Uint8Array {
    const { network, isOldFirmware } = this;
    const state = isOldFirmware ? (network ? "joined" : "disconnected") : this.state;
    const saved = isOldFirmware ? [] : this.savedFields;
    const fields = network ? [...field(Tag.bssid, network.bssid), ...field(Tag.ssid, network.ssid)] : saved;
    return Uint8Array.of(opMode, STATION_STATES.indexOf(state), softApStations, ...fields);
  }

  private giveUp(reason: number, rssi: number): void {
    this.savedFields = [...field(Tag.reason, [reason]), ...field(Tag.rssi, [rssi])];
  }
}
