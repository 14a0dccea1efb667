// Collects the mistakes in a protocol file, each with the path at which it was found.

import { PROBLEMS_MAX } from "../limits.js";

export type Path = readonly (string | number)[];

export interface Finding {
  readonly path: Path;
  readonly message: string;
  readonly suggestion: string | undefined;
  /** HexProtocols accepts this mistake, so a file without a `formatVersion` still loads. */
  readonly tolerated: boolean;
  /** The offset in the file's text, for a mistake that has no path. */
  readonly textOffset?: number;
}

/** Thrown to stop loading a file, for example one that is past a limit. The reason is already among the findings. */
export class LoadAborted extends Error {}

export class Findings {
  readonly all: Finding[] = [];
  private readonly seen = new Set<string>();

  add(finding: Finding): void {
    // A mistake in a shared layout is found again at every use of the layout.
    const key = JSON.stringify([finding.path, finding.message, finding.textOffset]);
    if (this.seen.has(key)) return;
    this.seen.add(key);
    if (this.all.length < PROBLEMS_MAX || !finding.tolerated) this.all.push(finding);
    if (this.all.length >= PROBLEMS_MAX && !finding.tolerated) throw new LoadAborted();
  }
}

/** A place in a protocol file, at which mistakes can be reported. */
export class Place {
  /** A value of this object could not be read. Further mistakes here may only follow from that, so they are dropped. */
  hasBadValue = false;

  constructor(
    private readonly findings: Findings,
    private readonly parent?: Place,
    private readonly key?: string | number,
  ) {}

  get path(): Path {
    return this.parent === undefined || this.key === undefined ? [] : [...this.parent.path, this.key];
  }

  at(key: string | number): Place {
    return new Place(this.findings, this, key);
  }

  report(message: string, suggestion?: string): undefined {
    if (!this.hasBadValue && !this.parent?.hasBadValue) {
      this.findings.add({ path: this.path, message, suggestion, tolerated: false });
    }
    return undefined;
  }

  /** Reports a mistake at one of this object's keys. */
  reportAt(key: string, message: string, suggestion?: string): undefined {
    return this.at(key).report(message, suggestion);
  }

  /** Reports a mistake that HexProtocols accepts. It is only a warning unless the file has a `formatVersion`. */
  tolerate(message: string, suggestion: string): void {
    this.findings.add({ path: this.path, message, suggestion, tolerated: true });
  }

  /** Reports a mistake and stops reading the file. */
  abort(message: string, suggestion: string): never {
    this.findings.add({ path: this.path, message, suggestion, tolerated: false });
    throw new LoadAborted();
  }
}
