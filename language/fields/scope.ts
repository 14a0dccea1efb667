// What the builder of a field needs to know about the file, the layout and the earlier fields.

import type { Node, NodeIdentity, NumberNode } from "../../bindings/index.js";
import { counted, quote, suggest } from "../../common/index.js";
import type { FieldEntry } from "../grammar/field.js";
import type { Place } from "../grammar/problems.js";
import { FIELDS_PER_FILE_MAX, FIELDS_PER_LAYOUT_MAX, NESTING_MAX } from "../limits.js";

export interface FileContext {
  readonly bigEndian: boolean;
  readonly layouts: ReadonlyMap<string, FieldEntry[]>;
  fieldCount: number;
}

export interface LayoutContext {
  readonly file: FileContext;
  readonly command: string;
  readonly side: "request" | "response";
  fieldCount: number;
}

/** Holds the fields that a later field may refer to: the fields of this group and of the groups around it. */
export class Scope {
  private readonly fields = new Map<string, Node>();

  constructor(
    readonly layout: LayoutContext,
    private readonly parent?: Scope,
    private readonly prefix = "",
    readonly secret = false,
    private readonly depth = 0,
  ) {}

  inner(entry: FieldEntry): Scope {
    if (this.depth >= NESTING_MAX) {
      entry.place.abort(`Groups nest deeper than the limit of ${NESTING_MAX}.`, "Flatten them.");
    }
    const prefix = entry.name === undefined ? this.prefix : `${this.prefix}${entry.name}.`;
    return new Scope(this.layout, this, prefix, this.secret || entry.secret === true, this.depth + 1);
  }

  labelOf(name: string): string {
    return this.prefix + name;
  }

  identify(entry: FieldEntry, unnamed: string): NodeIdentity {
    return { command: this.layout.command, label: this.labelOf(entry.name ?? `(${unnamed})`), place: entry.place };
  }

  /** Enforces the limits on fields. Shared layouts that use each other could otherwise multiply without end. */
  countField(place: Place): void {
    if (++this.layout.fieldCount > FIELDS_PER_LAYOUT_MAX) {
      place.abort(`A layout has more than the limit of ${counted(FIELDS_PER_LAYOUT_MAX, "field")}.`, 'Use "repeat".');
    }
    if (++this.layout.file.fieldCount > FIELDS_PER_FILE_MAX) {
      place.abort(`The file has more than the limit of ${counted(FIELDS_PER_FILE_MAX, "field")}.`, "Split it.");
    }
  }

  declare(name: string, node: Node): void {
    this.fields.set(name, node);
  }

  /** Makes the fields of a group that is always present visible here, under the group's name if it has one. */
  expose(inner: Scope, name: string | undefined): void {
    for (const [field, node] of inner.fields) this.fields.set(name === undefined ? field : `${name}.${field}`, node);
  }

  /** Finds an earlier integer field that is always present, or reports why the name is not one. */
  findNumber(name: string, place: Place): NumberNode | undefined {
    const visible = this.visible();
    const node = visible.get(name);
    if (node === undefined) {
      return place.report(`No earlier field is called ${quote(name)}.`, suggest(name, visible.keys()));
    }
    if (node.kind === "when") {
      return place.report(
        `${quote(name)} is not always present.`,
        'Put both fields in one group, and the "when" on the group.',
      );
    }
    if (node.kind === "number" && node.form !== "float" && node.noValue === undefined) return node;
    return place.report(`${quote(name)} is not a whole number that always has a value.`, "Refer to an integer field.");
  }

  private visible(): Map<string, Node> {
    return new Map([...(this.parent?.visible() ?? []), ...this.fields]);
  }
}
