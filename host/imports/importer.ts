// What an importer implements, and what it is given to work with.

import { createHash } from "node:crypto";
import { hasUnknownCharacters, SAVE_AS_UTF8 } from "../tables/index.js";
import type { ExportFile } from "./export-file.js";
import type { HeldDays } from "./held-days.js";
import { badImport, type ImportOptions, notSteps, unclearImport } from "./options.js";
import { PaceTally } from "./pace.js";
import { RecordSet, type RecordTraits } from "./record-set.js";
import type { Workspace } from "./workspace.js";

/** The format of a table that is from no known app. */
export const PLAIN_CSV = "CSV";

export interface Importer {
  /** The name of the format, as the summary shows it. */
  readonly format: string;
  /** Decides by the start of the file. */
  recognises(file: ExportFile, options: ImportOptions): boolean;
  read(context: FileContext): Promise<void>;
}

/** Tells devices apart without naming their owner. It is the same in every export, and too short to be reversed. */
export function fingerprint(name: string): string {
  return createHash("sha256").update(name.normalize("NFKC")).digest("hex").slice(0, 4);
}

/** Calls `make` once for each key, so that a device's name is not hashed again for every record. */
export function cached<Key>(make: (key: Key) => RecordSet): (key: Key) => RecordSet {
  const sets = new Map<Key, RecordSet>();
  return (key) => sets.get(key) ?? (sets.set(key, make(key)).get(key) as RecordSet);
}

/** One file while it is being imported. */
export class FileContext {
  readonly options: ImportOptions;
  /** Why the importer skipped the file, if it did. */
  skipReason: string | undefined;
  readonly #sets = new Map<string, RecordSet>();
  readonly #pace = new PaceTally();

  constructor(
    readonly file: ExportFile,
    /** An importer of several formats sets this once it knows which the file has. */
    public format: string,
    readonly workspace: Workspace,
    /** The record sets of all the files. New ones are added to it. */
    private readonly allSets: RecordSet[],
    readonly heldDays: HeldDays,
  ) {
    this.options = workspace.options;
  }

  /** Returns the set to which records are added. The same source and rank give the same set. */
  records(traits: RecordTraits): RecordSet {
    const id = `${traits.family}\n${traits.device}\n${traits.rank}`;
    const known = this.#sets.get(id);
    if (known) return known;
    this.checkName(traits.label ?? traits.family);
    const set = new RecordSet(this.allSets.length, this.file.name, this.format, traits, this.workspace, this.#pace);
    this.#sets.set(id, set);
    this.allSets.push(set);
    return set;
  }

  /** Warns if a name or a key was not read as it was written. */
  checkName(name: string): void {
    if (!hasUnknownCharacters(name)) return;
    const effect = "so a source or a key gets another name, and names that differ only there count as one";
    this.warn(`a name has characters that cannot be read, ${effect}. ${SAVE_AS_UTF8}`);
  }

  /** Call this once the importer has read the file. A file of mostly impossible counts is refused, or skipped whole. */
  finish(): void {
    for (const set of this.#sets.values()) set.finish();
    const { problem } = this.#pace;
    if (problem === undefined) return;
    if (!this.options.skipBad)
      throw notSteps(this.file.name, problem, this.format === PLAIN_CSV && !this.options.runningTotal);
    for (const set of this.#sets.values()) set.discard();
    this.skip(problem);
  }

  skip(reason: string): void {
    this.skipReason = reason;
  }

  warn(warning: string): void {
    this.workspace.warnings.add(`${this.file.name}: ${warning}`);
  }

  /** Stops the import with a question that the user must answer with a flag. */
  ask(question: string): never {
    throw unclearImport(this.file.name, question);
  }

  /** Reports something unreadable, such as "line 7 has no date". This stops the import, unless `skipBad` is set. */
  reject(problem: string): void {
    const { name } = this.file;
    if (this.options.skipBad) this.workspace.setAside("unreadable", 0, () => `${name}: ${problem}`);
    else throw badImport(name, `${problem}. Correct that, or give --skip-bad to import the rest.`);
  }
}
