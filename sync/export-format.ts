// The format of an export. The Worker writes it, and the client and the importer read it.

export const EXPORT_TYPES = { csv: "text/csv", jsonl: "application/jsonl" } as const;
export type ExportFormat = keyof typeof EXPORT_TYPES;

/** Every export also has a column "last", which is true only in the last row. Without that row the file is incomplete. */
export const EXPORT_COLUMNS = {
  interval: ["source", "start", "end", "steps", "observedAt", "key", "origin", "excluded"],
  hour: ["start", "end", "steps"],
  day: ["date", "start", "end", "steps"],
} as const;

export const EXPORT_ENDINGS: Readonly<Record<ExportFormat, string>> = { csv: ",true\n", jsonl: ',"last":true}\n' };

/** The header that marks an export with no rows, which therefore has no last row. */
export const EMPTY_EXPORT_HEADER = "stepwire-empty";

export interface Download {
  readonly fileName: string;
  readonly type: string;
  readonly empty: boolean;
  readonly body: ReadableStream<Uint8Array>;
}

/** Adds an apostrophe unless the text starts with a letter. Otherwise a spreadsheet would run =1+1, and turn 007 into 7. */
export function guardText(text: string): string {
  return /^\P{L}|^(true|false)$/iu.test(text) ? `'${text}` : text;
}

/** Undoes `guardText`. Spaces before the apostrophe are not part of the text, so they are removed too. */
export function unguardText(cell: string): string {
  return cell.replace(/^\s*'?/, "");
}
