// stepwire's own exports and backups. Intervals are imported unchanged. Totals by hour or by day make a source of their own.

import { label, unguardText } from "../../../sync/internal.js";
import { instantOf, parseTimestamp, type Timestamp } from "../../tables/index.js";
import { isBackup, readBackup } from "../backup/read.js";
import { readRows } from "../csv/cells.js";
import { type Sheet, sheetImporter, sheetsIn } from "../csv/sheet.js";
import type { ExportFile } from "../export-file.js";
import type { FileContext, Importer } from "../importer.js";
import { asNumber, asObject, eachJsonItem, jsonStartOf } from "../json.js";

const FIRST_ROW_CHARACTERS_MAX = 4000;
const OBSERVED_AT = /^observed ?at$/;

/** A row of either format. */
interface ExportRow {
  readonly where: string;
  readonly steps: number;
  text(column: string): string;
  stamp(column: string): Timestamp | undefined;
}

/** A spreadsheet writes TRUE in its own language. */
const isTrue = (text: string): boolean => !/^\s*(|0|no|false|falsch|faux|falso|onwaar|null|n\/?a|-)\s*$/i.test(text);

class ExportReader {
  #rows = 0;
  #sawLast = false;

  constructor(private readonly context: FileContext) {}

  add(row: ExportRow): void {
    this.#rows++;
    this.#sawLast ||= isTrue(row.text("last"));
    if (Number.isNaN(row.steps)) this.context.reject(`${row.where} has no count`);
    else if (row.text("source") !== "") this.#addInterval(row);
    else if (row.text("observedAt") !== "") this.context.reject(`${row.where} has no source`);
    else this.#addTotal(row);
  }

  finish(): void {
    if (this.#rows > 0 && !this.#sawLast) this.context.reject('it was cut off, or edited: no row is marked "last"');
  }

  #addTotal(row: ExportRow): void {
    const { context } = this;
    if (context.options.source === undefined) {
      const advice = "If it was Google Fit, --source google-fit keeps them from being sent back.";
      context.warn(`totals do not say where they came from. ${advice}`);
    }
    const day = row.text("date") === "" ? undefined : row.stamp("date")?.day;
    const [start, end] = [instantOf(row.stamp("start")), instantOf(row.stamp("end"))];
    if (day !== undefined) context.records({ family: "stepwire-days" }).addDay(day, row.steps);
    else if (Number.isNaN(start + end)) context.reject(`${row.where} lacks a start or an end with an offset`);
    else context.records({ family: "stepwire-hours" }).addInterval(start, end, row.steps);
  }

  #addInterval(row: ExportRow): void {
    const { context } = this;
    const { where, steps } = row;
    const instant = (column: string): number => instantOf(row.stamp(column));
    const [start, end, observed] = [instant("start"), instant("end"), instant("observedAt")];
    const [key, origin] = [row.text("key"), row.text("origin")];
    const hasBadText = [key, origin].some((text) => text !== "" && !label.safeParse(text).success);
    context.checkName(key);
    if (Number.isNaN(start + end + observed)) {
      context.reject(`${where} lacks one of its three times, or its offset`);
    } else if (end === start || !Number.isInteger(steps) || hasBadText) {
      context.reject(`${where} has a length, a count, a key or an origin that a ledger cannot hold`);
    } else {
      const verbatim = { excluded: isTrue(row.text("excluded")) };
      const set = context.records({ family: row.text("source"), origin: origin || undefined, verbatim });
      set.addVerbatim({ start, end, steps, observed, key });
    }
  }
}

function exportSheet(file: ExportFile): Sheet | undefined {
  return sheetsIn(file).find(({ names }) => {
    const has = (...wanted: string[]): boolean => wanted.every((name) => names.includes(name));
    return (
      has("start", "end", "steps") && (has("last") || (has("source") && names.some((name) => OBSERVED_AT.test(name))))
    );
  });
}

export const stepwireCsv = sheetImporter("stepwire's CSV", exportSheet, async (context, sheet) => {
  const indexes = new Map(sheet.names.map((name, index) => [name.replace(OBSERVED_AT, "observedAt"), index]));
  const columnOf = (name: string): number => indexes.get(name) ?? -1;
  const columns = { time: columnOf(indexes.has("date") ? "date" : "start"), steps: columnOf("steps") };
  const reader = new ExportReader(context);
  await readRows(context, sheet, { ...columns, byDay: true }, ({ cells, line, count, timestamp }) =>
    reader.add({
      where: `line ${line}`,
      steps: count() ?? Number.NaN,
      text: (name) => unguardText(cells[columnOf(name)] ?? ""),
      stamp: (name) => timestamp(columnOf(name)),
    }),
  );
  if (indexes.has("last")) reader.finish();
});

export const stepwireJsonLines: Importer = {
  format: "stepwire's JSON Lines",
  recognises({ head }) {
    const first =
      /^(\[\s*)?\{([^{}"]|"([^"\\]|\\.)*")*\}/.exec(jsonStartOf(head).slice(0, FIRST_ROW_CHARACTERS_MAX))?.[0] ?? "";
    return ["start", "end", "steps"].every((key) => first.includes(`"${key}"`));
  },
  async read(context) {
    const reader = new ExportReader(context);
    await eachJsonItem(context, /^\s*\[/.test(context.file.head) ? "$.*" : "$", (item, line) => {
      const values = asObject(item);
      const text = (key: string): string => String(values[key] ?? "");
      const stamp = (key: string): Timestamp | undefined => parseTimestamp(text(key), "ymd");
      reader.add({ where: `line ${line}`, steps: asNumber(values.steps), text, stamp });
    });
    reader.finish();
  },
};

export const stepwireBackup: Importer = {
  format: "stepwire's backup",
  recognises: isBackup,
  async read(context) {
    await readBackup(context.file, { onInterval: (traits, interval) => context.records(traits).addVerbatim(interval) });
    context.warn('only its steps are imported. "stepwire restore" also restores its settings.');
  },
};
