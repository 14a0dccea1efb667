// A study's table holds many people, but a ledger is one person's. Their steps must be neither added nor merged.

import { listed, quote } from "../../../common/index.js";
import type { Row } from "../../tables/index.js";
import type { FileContext } from "../importer.js";
import { NAMES } from "./names.js";
import type { Sheet } from "./sheet.js";

const SHOWN_MAX = 5;
/** Bounds the memory that a column of row numbers takes. */
const PEOPLE_MAX = 100_000;

function shown(people: ReadonlySet<string>): string {
  return listed([...people].slice(0, SHOWN_MAX).map(quote)) + (people.size > SHOWN_MAX ? " and others" : "");
}

/** Finds out whose rows a table has. */
export class PeopleSurvey {
  readonly #column: number;
  /** A column that is only called "id" may number the rows instead. */
  readonly #mayNumberRows: boolean;
  readonly #people = new Set<string>();
  #rows = 0;

  constructor(
    private readonly sheet: Sheet,
    idIsPerson = false,
  ) {
    const named = sheet.names.findIndex((name) => NAMES.person.test(name));
    this.#column = named >= 0 ? named : sheet.names.findIndex((name) => /^u?id$/.test(name));
    this.#mayNumberRows = named < 0 && !idIsPerson;
  }

  add(row: Row): void {
    const person = this.#personIn(row);
    if (person === "" || this.#people.size === PEOPLE_MAX) return;
    this.#rows++;
    this.#people.add(person);
  }

  /** Returns the test for the rows to take. It stops the import if there are several people and none was chosen. */
  choose(context: FileContext): (row: Row) => boolean {
    const people = this.#people;
    const { person } = context.options;
    const numbersRows = this.#mayNumberRows && this.#rows < 2 * people.size && !people.has(person ?? "");
    if (people.size === 0 || numbersRows) return () => true;
    const column = `its column ${quote(this.sheet.header[this.#column]?.trim())}`;
    if (person !== undefined) {
      if (!people.has(person)) context.skip(`${column} has ${shown(people)}, but not ${quote(person)}`);
      return (row) => this.#personIn(row) === person;
    }
    const advice = "An account holds one person's steps, so choose one with --person.";
    if (people.size > 1) context.ask(`${column} tells several people apart: ${shown(people)}. ${advice}`);
    // Each app numbers people in its own way, so only files of one format are compared.
    const [only = ""] = people;
    const key = `${context.format}\n${this.sheet.names[this.#column]}`;
    const first = context.workspace.people.get(key) ?? { person: only, file: context.file.name };
    context.workspace.people.set(key, first);
    if (first.person === only) return () => true;
    return context.ask(`${column} has ${quote(only)}, but ${first.file} has ${quote(first.person)}. ${advice}`);
  }

  #personIn(row: Row): string {
    return row[this.#column]?.normalize("NFKC").trim() ?? "";
  }
}
