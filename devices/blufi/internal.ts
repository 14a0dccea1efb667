// What other folders use of this one, besides index.ts. The package does not export it.

export { type Ciphers, ciphersOf, type Scheme } from "../../bindings/blufi/ciphers.js";
export {
  DeviceFault,
  FROM_DEVICE,
  isData,
  isSealable,
  type Message,
  Mode,
  nameOf,
  TO_DEVICE,
  Type,
  type TypeName,
} from "../../bindings/blufi/messages.js";
export { type Fault, FrameSplitter, Receiver } from "../../bindings/blufi/receiver.js";
export { Sender } from "../../bindings/blufi/sender.js";
export { Flag, Header, Receipt, Rules } from "../../bindings/generated/blufi.js";
export { GROUPS, type Group, groupOf, isSound, KeyPair, requireScheme, Step, schemeOfVersion } from "./key-exchange.js";
export { NO_REASON, NO_RSSI, STATION_STATES, strongestFirst, Tag, WIFI_MODES } from "./reports.js";
export {
  BSSID_BYTES,
  bssidBytes,
  customMessage,
  PASSWORD_BYTES_MAX,
  passwordBytes,
  SSID_BYTES_MAX,
  ssidBytes,
} from "./settings.js";
export { STAGE_TEXTS } from "./show-progress.js";
export { bytesOfSsid, showSsid, textOfSsid } from "./ssid.js";
