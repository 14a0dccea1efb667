// The world around the firmware: networks that take time to find and to join.

import { quote, StepwireError, toHex } from "../../../common/index.js";
import { parseStatus, type WifiStatus } from "../../../devices/blufi/index.js";
import type { Scheme } from "../../../devices/blufi/internal.js";
import {
  bssidBytes,
  bytesOfSsid,
  customMessage,
  NO_RSSI,
  Rules,
  requireScheme,
  schemeOfVersion,
  Type,
  type TypeName,
  WIFI_MODES,
} from "../../../devices/blufi/internal.js";
import type { SimulatedDevice, SimulatedLink } from "../simulated-link.js";
import { Firmware } from "./firmware.js";
import type { Release } from "./profile.js";

const VERSIONS = ["1.2", "1.3", "1.4"] as const;
const MTU_MIN = 23;
const MTU_MAX = 517;
const SSID_BYTES_MAX = 32;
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

export interface SimulatedEsp32Options {
  /** "1.4" by default. */
  readonly version?: (typeof VERSIONS)[number] | undefined;
  /** Whether it checks frames as recent releases do. By default, all but version 1.2 do. */
  readonly strict?: boolean | undefined;
  /** For a product whose security is not the one of its version. */
  readonly scheme?: Scheme | undefined;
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

function refuse(problem: string): never {
  throw new StepwireError("INVALID_ARGUMENT", `A simulated ESP32's ${problem}.`);
}

function accessPointOf(network: SimulatedNetwork, index: number): AccessPoint {
  const { ssid, password = "", rssi = -60, bssid, dhcp = true, hidden = false, ...rest } = network ?? {};
  const place = `network ${index + 1}`;
  const [unknown] = Object.keys(rest);
  const name = typeof ssid === "string" || ssid instanceof Uint8Array ? bytesOfSsid(ssid) : undefined;
  if (name === undefined || name.length > SSID_BYTES_MAX)
    refuse(`${place} needs an ssid of up to ${SSID_BYTES_MAX} bytes`);
  if (unknown !== undefined)
    refuse(`${place} has ${quote(unknown)}, which is not ssid, password, rssi, bssid, dhcp or hidden`);
  if (typeof password !== "string") refuse(`${place} has a password that is not text`);
  if (!Number.isInteger(rssi) || rssi <= NO_RSSI || rssi > 0) refuse(`${place} needs an rssi from -127 to 0`);
  if (typeof dhcp !== "boolean" || typeof hidden !== "boolean")
    refuse(`${place} takes true or false for dhcp and hidden`);
  const address = bssid === undefined ? Uint8Array.of(2, 0, 0, 0, (index + 1) >> 8, index + 1) : bssidBytes(bssid);
  return { ssid: name, bssid: address, password: bytesOfSsid(password), rssi, dhcp, hidden };
}

export function releaseOf({ version = "1.4", strict = version !== "1.2", scheme }: SimulatedEsp32Options): Release {
  if (!VERSIONS.includes(version)) refuse(`version is "1.2", "1.3" or "1.4", not ${quote(version)}`);
  requireScheme(scheme);
  const minorVersion = Number(version.slice(2));
  const rules = strict ? Rules.Strict : version === "1.2" ? Rules.Early : Rules.Lax;
  return { minorVersion, scheme: scheme ?? schemeOfVersion(1, minorVersion), rules };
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
    if (!Number.isInteger(mtu) || mtu < MTU_MIN || mtu > MTU_MAX) {
      refuse(`mtu is from ${MTU_MIN} to ${MTU_MAX}, not ${quote(mtu)}`);
    }
    if (!Array.isArray(networks)) refuse("networks must be a list");
    this.#firmware = new Firmware(releaseOf(options), mtu, (name, payload) => this.#drive(name, payload));
    this.#accessPoints = networks.map(accessPointOf).sort((a, b) => b.rssi - a.rssi);
    this.#stepMs = stepMs;
    this.#onCustomData = onCustomData;
  }

  /** What it would answer if it were asked now. */
  get status(): WifiStatus {
    const { station, opMode, softApStations } = this.#firmware;
    return parseStatus(station.report(opMode, softApStations));
  }

  /** It takes one client at a time. */
  connect(): SimulatedLink {
    return this.#firmware.connect();
  }

  /** Says something to its client unasked. */
  sendCustom(bytes: Uint8Array): void {
    if (bytes.length > 0) this.#firmware.send(Type.customData, customMessage(bytes).payload);
  }

  #drive(name: TypeName, payload: Uint8Array): void {
    if (name === "connect" || name === "disconnect") clearTimeout(this.#joining);
    if (name === "connect") this.#later(() => this.#attempt());
    else if (name === "setOpMode") this.#switchMode();
    else if (name === "getWifiList") this.#scan();
    else if (name === "closeLink") this.#firmware.hangUp();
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
    const heard = this.#accessPoints.map(({ ssid, rssi, hidden }) => ({
      ssid: hidden ? new Uint8Array(0) : ssid,
      rssi,
    }));
    if (this.#firmware.station.state === "connecting") this.#firmware.sendNetworks(undefined);
    else setTimeout(() => this.#firmware.sendNetworks(heard), this.#stepMs);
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
