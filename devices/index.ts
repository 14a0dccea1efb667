// The package's main entry point.

export * from "../bindings/index.js";
export type { ConnectionState } from "./connector.js";
export { Device, type DeviceOptions } from "./device.js";
export type { Connect, Link, OnData } from "./link.js";
export type { HeardFrame, Listener } from "./listener.js";
export type { ListenOptions } from "./listeners.js";
export type { Reply, SendOptions } from "./send.js";
export type { Turn, TurnOptions } from "./turn.js";
