// A simulated ESP32: its firmware, and a Wi-Fi driver with networks that take time to find and to join.

import {
  invalidArgument,
  requireBoolean,
  requireInteger,
  requireKnownKey,
  requireOneOf,
  toHex,
} from "../../../common/index.js";
import { parseStatus, type WifiStatus } from "../../../devices/blufi/index.js";
import {
  bssidBytes,
  bytesOfSsid,
  customMessage,
  NO_RSSI,
  requireScheme,
  Type,
  type TypeName,
  WIFI_MODES,
} from "../../../devices/blufi/internal.js";
import type { SimulatedDevice, SimulatedLink } from "../simulated-link.js";
import { Firmware, type ReleaseOptions, VERSIONS } from "./firmware.js";

const MTU_MIN = 23;
const MTU_MAX = 517;
const SSID_BYTES_MAX = 32;
const NETWORK_KEYS = ["ssid", "password", "rssi", "bssid", "dhcp", "hidden"];
const Reason = { handshakeTimeout: 15, notFound: 201, incompatibleSecurity: 210 } as const;

export interface SimulatedNetwork {
  readonly ssid: string | Uint8Array;
  /** Left out for an open network. */
  readonly password?: string | undefined;
  /** In dBm: -60 by default. */
  readonly rssi?: number | undefined;
  readonly bssid?: string | undefined;
  /** False for a network that gives no address. */
  readonly dhcp?: boolean | undefined;
  /** A scan shows it with no name. */
  readonly hidden?: boolean | undefined;
}

export interface SimulatedEsp32Options extends ReleaseOptions {
  /** From 23, the default, to 517. */
  readonly mtu?: number | undefined;
  readonly networks?: readonly SimulatedNetwork[] | undefined;
  /** How long a scan, an attempt to join and getting an address each take: 200 by default. */
  readonly stepMs?: number | undefined;
  /** Returns the reply to custom data, if there is one. By default it is an echo. */
  readonly onCustomData?: ((bytes: Uint8Array) => Uint8Array | undefined) | undefined;
}

interface AccessPoint {
  readonly ssid: Uint8Array;
  readonly bssid: Uint8Array;
  readonly password: Uint8Array;
  readonly rssi: number;
  readonly dhcp: boolean;
  readonly hidden: boolean;
}

const NETWORKS: readonly SimulatedNetwork[] = [
  { ssid: "HomeNet", password: "correct horse", rssi: -48 },
  { ssid: "Café Guest", rssi: -63 },
  { ssid: "No DHCP", rssi: -77, dhcp: false },
];

function fail(message: string): never {
  throw invalidArgument(`The simulated ESP32: ${message}`);
}

function accessPointOf(network: SimulatedNetwork, index: number): AccessPoint {
  const { ssid, password = "", rssi = -60, bssid, dhcp = true, hidden = false } = network ?? {};
  const owner = `network ${index + 1}`;
  const name = typeof ssid === "string" || ssid instanceof Uint8Array ? bytesOfSsid(ssid) : undefined;
  if (!name || name.length > SSID_BYTES_MAX) fail(`${owner} needs an ssid of up to ${SSID_BYTES_MAX} bytes.`);
  for (const key of Object.keys(network)) requireKnownKey(owner, key, NETWORK_KEYS, fail);
  if (typeof password !== "string") fail(`the password of ${owner} must be text.`);
  return {
    ssid: name,
    password: bytesOfSsid(password),
    rssi: requireInteger(`the rssi of ${owner}`, rssi, NO_RSSI + 1, 0, fail),
    dhcp: requireBoolean(`dhcp of ${owner}`, dhcp, fail),
    hidden: requireBoolean(`hidden of ${owner}`, hidden, fail),
    bssid: bssid === undefined ? Uint8Array.of(2, 0, 0, 0, (index + 1) >> 8, index + 1) : bssidBytes(bssid),
  };
}

/**
 * An ESP32 that runs Espressif's BluFi example, among made-up Wi-Fi networks.
 *
 * @example
 * const board = new SimulatedEsp32({ version: "1.3", networks: [{ ssid: "Lab", password: "hunter22" }] });
 * const esp = await BlufiClient.connect(board.connect());
 */
export class SimulatedEsp32 implements SimulatedDevice {
  readonly #firmware: Firmware;
  readonly #accessPoints: readonly AccessPoint[];
  readonly #stepMs: number;
  readonly #onCustomData: (bytes: Uint8Array) => Uint8Array | undefined;
  #joining: ReturnType<typeof setTimeout> | undefined;

  constructor(options: SimulatedEsp32Options = {}) {
    const { mtu = MTU_MIN, networks = NETWORKS, stepMs = 200, onCustomData = (bytes) => bytes } = options;
    requireInteger("mtu", mtu, MTU_MIN, MTU_MAX, fail);
    if (!Array.isArray(networks)) fail("networks must be a list.");
    if (options.version !== undefined) requireOneOf("version", options.version, VERSIONS, fail);
    requireScheme(options.scheme);
    this.#firmware = new Firmware(options, mtu, (name, payload) => this.#onEvent(name, payload));
    this.#accessPoints = networks.map(accessPointOf).sort((a, b) => b.rssi - a.rssi);
    this.#stepMs = stepMs;
    this.#onCustomData = onCustomData;
  }

  /** The device's current Wi-Fi status. */
  get status(): WifiStatus {
    const { station, opMode, softApStations } = this.#firmware;
    return parseStatus(station.report(opMode, softApStations));
  }

  /** The device accepts one client at a time. */
  connect(): SimulatedLink {
    return this.#firmware.connect();
  }

  /** Sends custom data to the client, without a request. */
  sendCustom(bytes: Uint8Array): void {
    if (bytes.length > 0) this.#firmware.send(Type.customData, customMessage(bytes).payload);
  }

  #onEvent(name: TypeName, payload: Uint8Array): void {
    if (name === "connect" || name === "disconnect") clearTimeout(this.#joining);
    if (name === "connect") this.#later(() => this.#attempt());
    else if (name === "setOpMode") this.#switchMode();
    else if (name === "getWifiList") this.#scan();
    else if (name === "closeLink") this.#firmware.disconnect();
    else if (name === "customData") this.sendCustom(this.#onCustomData(payload.slice()) ?? new Uint8Array(0));
  }

  #later(step: () => void): void {
    this.#joining = setTimeout(step, this.#stepMs);
  }

  #switchMode(): void {
    const mode = WIFI_MODES[this.#firmware.opMode];
    if (mode === "softAp" || mode === "off") {
      clearTimeout(this.#joining);
      this.#firmware.station.leave();
    }
    if (mode === "softAp" || mode === "both") this.#firmware.sendStatus();
  }

  /** The driver refuses to scan while it is joining. */
  #scan(): void {
    const networks = this.#accessPoints.map(({ ssid, rssi, hidden }) => ({
      ssid: hidden ? new Uint8Array(0) : ssid,
      rssi,
    }));
    if (this.#firmware.station.state === "connecting") this.#firmware.sendNetworks(undefined);
    else setTimeout(() => this.#firmware.sendNetworks(networks), this.#stepMs);
  }

  #attempt(): void {
    const { station, settings } = this.#firmware;
    const [ssid, password = "", bssid] = (["staSsid", "staPassword", "staBssid"] as const).map((name) => {
      const bytes = settings.get(name);
      return bytes && toHex(bytes);
    });
    const found = this.#accessPoints.find(
      (each) => toHex(each.ssid) === ssid && (bssid === undefined || toHex(each.bssid) === bssid),
    );
    if (found && toHex(found.password) === password) {
      this.#associate(found);
      return;
    }
    const mismatch = password === "" || found?.password.length === 0 ? "incompatibleSecurity" : "handshakeTimeout";
    if (station.onDisconnected(Reason[found ? mismatch : "notFound"], found?.rssi ?? NO_RSSI)) {
      this.#later(() => this.#attempt());
    }
  }

  #associate({ bssid, ssid, dhcp }: AccessPoint): void {
    this.#firmware.station.onAssociated(bssid, ssid);
    if (!dhcp) return;
    this.#later(() => {
      this.#firmware.station.onAddress();
      this.#firmware.sendStatus();
    });
  }
}
