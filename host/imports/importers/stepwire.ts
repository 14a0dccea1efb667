// stepwire's own exports. Intervals go back as they were; hours and days make a source of their own.

import { label, unguardText } from "../../../sync/internal.js";
import { eachRow } from "../csv/data-rows.js";
import { type Sheet, sheetsIn } from "../csv/sheet.js";
import { spellingOf } from "../csv/spelling.js";
import type { ExportFile } from "../export-file.js";
import type { Importer, Reading } from "../importer.js";
import { asNumber, asObject, eachJsonItem, jsonStartOf } from "../json.js";
import { instantOf, parseStamp, type Stamp } from "../stamps.js";

const FIRST_ROW_CHARACTERS_MAX = 4000;
const OBSERVED_AT = /^observed ?at$/;

/** A row of either format. */
interface ExportRow {
  readonly place: string;
  readonly steps: number;
  text(column: string): string;
  stamp(column: string): Stamp | undefined;
}

/** A spreadsheet writes TRUE in its own language. */
const isTrue = (text: string): boolean => !/^\s*(|0|no|false|falsch|faux|falso|onwaar|null|n\/?a|-)\s*$/i.test(text);

class ExportReader {
  #rows = 0;
  #sawLast = false;

  constructor(private readonly reading: Reading) {}

  add(row: ExportRow): void {
    this.#rows++;
    this.#sawLast ||= isTrue(row.text("last"));
    if (Number.isNaN(row.steps)) this.reading.bad(`${row.place} has no count`);
    else if (row.text("source") !== "") this.#addInterval(row);
    else if (row.text("observedAt") !== "") this.reading.bad(`${row.place} has no source`);
    else this.#addTotal(row);
  }

  finish(): void {
    if (this.#rows > 0 && !this.#sawLast) this.reading.bad('it was cut off, or edited: no row is marked "last"');
  }

  #addTotal(row: ExportRow): void {
    const { reading } = this;
    if (reading.options.source === undefined) {
      reading.warn(
        "totals do not say where they came from. If it was Google Fit, --source google-fit keeps them from being sent back.",
      );
    }
    const day = row.text("date") === "" ? undefined : row.stamp("date")?.day;
    if (day !== undefined) {
      reading.part({ family: "stepwire-days" }).addDay(day, row.steps);
      return;
    }
    const [start, end] = [instantOf(row.stamp("start")), instantOf(row.stamp("end"))];
    if (Number.isNaN(start + end)) reading.bad(`${row.place} lacks a start or an end with an offset`);
    else reading.part({ family: "stepwire-hours" }).addInterval(start, end, row.steps);
  }

  #addInterval(row: ExportRow): void {
    const { reading } = this;
    const { place, steps } = row;
    const [start, end, observed] = [
      instantOf(row.stamp("start")),
      instantOf(row.stamp("end")),
      instantOf(row.stamp("observedAt")),
    ];
    const [key, origin] = [row.text("key"), row.text("origin")];
    if (Number.isNaN(start + end + observed)) {
      reading.bad(`${place} lacks one of its three times, or its offset`);
      return;
    }
    if (
      end === start ||
      !Number.isInteger(steps) ||
      [key, origin].some((text) => text !== "" && !label.safeParse(text).success)
    ) {
      reading.bad(`${place} has a length, a count, a key or an origin that no ledger holds`);
      return;
    }
    const verbatim = { excluded: isTrue(row.text("excluded")) };
    reading
      .part({ family: row.text("source"), origin: origin || undefined, verbatim })
      .addVerbatim({ start, end, steps, observed, key });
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

export const stepwireCsv: Importer = {
  format: "stepwire's CSV",
  recognises: (file) => exportSheet(file) !== undefined,
  async read(reading) {
    const sheet = exportSheet(reading.file) as Sheet;
    const indexes = new Map(sheet.names.map((name, index) => [name.replace(OBSERVED_AT, "observedAt"), index]));
    const columnOf = (name: string): number => indexes.get(name) ?? -1;
    const byDay = indexes.has("date");
    const columns = { time: columnOf(byDay ? "date" : "start"), steps: columnOf("steps") };
    const spelling = await spellingOf(reading, sheet, { ...columns, byDay: true });
    const reader = new ExportReader(reading);
    await eachRow(reading, sheet, columns, (row, line) =>
      reader.add({
        place: `line ${line}`,
        steps: spelling.count(row, line) ?? Number.NaN,
        text: (name) => unguardText(row[columnOf(name)] ?? ""),
        stamp: (name) => spelling.stamp(row, columnOf(name), line),
      }),
    );
    if (indexes.has("last")) reader.finish();
  },
};

export const stepwireJsonLines: Importer = {
  format: "stepwire's JSON Lines",
  recognises({ head }) {
    const first =
      /^(\[\s*)?\{([^{}"]|"([^"\\]|\\.)*")*\}/.exec(jsonStartOf(head).slice(0, FIRST_ROW_CHARACTERS_MAX))?.[0] ?? "";
    return ["start", "end", "steps"].every((key) => first.includes(`"${key}"`));
  },
  async read(reading) {
    const reader = new ExportReader(reading);
    await eachJsonItem(reading, /^\s*\[/.test(reading.file.head) ? "$.*" : "$", (item, line) => {
      const values = asObject(item);
      const text = (key: string): string => String(values[key] ?? "");
      reader.add({
        place: `line ${line}`,
        steps: asNumber(values.steps),
        text,
        stamp: (key) => parseStamp(text(key), "ymd"),
      });
    });
    reader.finish();
  },
};
