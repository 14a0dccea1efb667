// Puts the samples of MetaWear boards into folders of CSV files, from live streams or from a board's log.
// Nothing here prints: remarks for the user go to an `onNote` callback.

export type { LogOptions } from "./checkpoint-file.js";
export { bindPipeline, describeLogSignals, downloadLog, eraseLog, startLog } from "./log.js";
export type { DownloadedFile } from "./log-folder.js";
export { record, type SignalStatus } from "./record.js";
export { parseRecordRequest, parseSignals, type RecordFlags, requireLabel, type SignalFlags } from "./request.js";
