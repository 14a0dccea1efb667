// stepwire/metawear

/// <reference lib="esnext.disposable" preserve="true" />

export type { MetaWearOptions } from "./board-connection.js";
export type { Advertising, Calibration, ConnectionParameters, LedPattern, Thermistor } from "./commands.js";
export type { BoardInfo } from "./info.js";
export type { BoardLog } from "./log/log.js";
export type { LogCheckpoint, LogPage } from "./log/pages.js";
export { MetaWear, type StreamOptions } from "./metawear.js";
export type { BoardPipeline } from "./onboard/pipeline.js";
export type { BoardRule } from "./onboard/rules.js";
export type { BoardTimer } from "./onboard/timers.js";
export { METAWEAR_SERVICES } from "./registers.js";
export type { SignalName } from "./samples.js";
export type { Gap, Sample, Stream } from "./stream.js";
