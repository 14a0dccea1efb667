// Imports the history that other apps export. To read another format, add a file to importers/.
//
//   walk.ts             finds every file in the given folders and archives
//   importers/          turn each file into records, with csv/ and json.ts
//   choose-days.ts      keeps one form of each day that an export holds several times
//   build-intervals.ts  turns the records into intervals
//   compare.ts          drops the intervals that the ledger already has
//   send.ts             uploads the rest
//   backup/             saves and restores a whole account, with the same parts

export { type RestorePlan, restore } from "./backup/restore.js";
export { type BackupResult, backUp } from "./backup/write.js";
export { type ImportResult, importHistory } from "./import-history.js";
export { type ImportOptions, REPEATS, UNZIPPED_GB_MAX } from "./options.js";
export type { ImportSummary } from "./read.js";
export { saveExport } from "./save-export.js";
export type { Cost } from "./send.js";
