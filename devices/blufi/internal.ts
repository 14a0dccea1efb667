// For other folders, and not exported by the package: the protocol's parts, from which the simulated ESP32 is built,
// and the checks and texts that `provision` and the workbench use.

export {
  FrameFlag,
  FrameHeader,
  type Message,
  type ReceiveFault,
  ReceiveStatus,
  Strictness,
} from "../../bindings/index.js";
export { type Ciphers, ciphersOf, type Scheme } from "./ciphers.js";
export { FrameSplitter, Receiver, Sender } from "./frames.js";
export { PROGRESS_TEXTS } from "./join.js";
export {
  GROUPS,
  type Group,
  groupOf,
  isSafeValue,
  KeyPair,
  requireScheme,
  Step,
  schemeOfVersion,
} from "./key-exchange.js";
export {
  DeviceFault,
  FROM_DEVICE,
  isData,
  isEncryptable,
  Mode,
  nameOf,
  TO_DEVICE,
  Type,
  type TypeName,
} from "./messages.js";
export {
  BSSID_BYTES,
  bssidBytes,
  customMessage,
  PASSWORD_BYTES_MAX,
  passwordBytes,
  SSID_BYTES_MAX,
  ssidBytes,
} from "./settings.js";
export { bytesOfSsid, showSsid, textOfSsid } from "./ssid.js";
export { NO_REASON, NO_RSSI, STATION_STATES, strongestFirst, Tag, WIFI_MODES } from "./wifi-status.js";
