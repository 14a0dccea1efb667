// What every importer implements, and what it is given to work with.

import { createHash } from "node:crypto";
import type { ZoneClock } from "../../sync/internal.js";
import type { ExportFile } from "./export-file.js";
import type { Findings } from "./findings.js";
import { badImport, type ImportOptions } from "./options.js";
import type { Part, PartTraits } from "./part.js";
import type { Stage } from "./stage.js";

export interface Importer {
  /** For the report. */
  readonly format: string;
  /** By the start of the file. */
  recognises(file: ExportFile, options: ImportOptions): boolean;
  read(reading: Reading): Promise<void>;
}

/**
 * Tells devices apart without saying whose they are. It is the same in every export, and so short
 * that countless names share it.
 */
export function fingerprint(name: string): string {
  return createHash("sha256").update(name.normalize("NFKC")).digest("hex").slice(0, 4);
}

/** One file being read. */
export class Reading {
  readonly options: ImportOptions;
  readonly clock: ZoneClock;
  /** Counted from 1970. */
  readonly today: number;
  readonly findings: Findings;
  /** Why nothing was taken from it, if the importer says. */
  skippedAs: string | undefined;
  readonly parts = new Map<string, Part>();

  constructor(
    readonly file: ExportFile,
    readonly format: string,
    private readonly stage: Stage,
  ) {
    this.options = stage.options;
    this.clock = stage.clock;
    this.today = stage.clock.dayAt(stage.nowMs);
    this.findings = stage.findings;
  }

  /** Where records go. The same source and rank give the same part. */
  part(traits: PartTraits): Part {
    const id = `${traits.family}\n${traits.device}\n${traits.rank}`;
    const part = this.parts.get(id) ?? this.stage.addPart(this.file.name, this.format, traits);
    this.parts.set(id, part);
    return part;
  }

  skip(reason: string): void {
    this.skippedAs = reason;
  }

  warn(warning: string): void {
    this.findings.warnings.add(`${this.file.name}: ${warning}`);
  }

  /** Something that cannot be read, such as "line 7 has no date". It stops the import, unless the user said not to. */
  bad(problem: string): void {
    const { name } = this.file;
    if (!this.options.skipBad) throw badImport(name, `${problem}. Mend that, or give --skip-bad to import the rest.`);
    this.findings.putAside("unreadable", 0, () => `${name}: ${problem}`);
  }
}
