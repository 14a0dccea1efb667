// A protocol file once it has been understood, above the level of its fields.

import type { ConstantNode, GroupNode } from "../../bindings/index.js";
import type { ExampleEntry } from "../grammar/file.js";
import type { Place } from "../grammar/problems.js";

/** Where a command's bytes go. `service` is empty if the file names only the characteristic. */
export type Channel =
  | { readonly kind: "ble"; readonly service: string; readonly characteristic: string; readonly indicate?: boolean }
  | { readonly kind: "tcp" | "udp"; readonly address?: string; readonly port?: number; readonly broadcast?: boolean };

export interface Layout {
  readonly name: string;
  readonly place: Place;
  readonly body: GroupNode;
  /** The exact size of a frame, if the file states one. */
  readonly length: number | undefined;
  /** Whether a frame of another size is simply another layout's. */
  readonly lengthSelects: boolean;
  /** The byte that `commandId` and `commandIndex` ask for. */
  readonly selector: { readonly offset: number; readonly node: ConstantNode } | undefined;
  /** How many bytes the channel's own fields take. */
  readonly prefixBytes: number;
  readonly suffixBytes: number;
}

/** The parts of a layout that are needed to decode or encode one frame. */
export type PlanInput = Pick<Layout, "name" | "body" | "length" | "lengthSelects" | "selector">;

export interface ReplyLayout extends Layout {
  /** True of a trailer too. */
  readonly last: boolean;
  readonly trailer: boolean;
  readonly error: boolean;
  readonly once: boolean;
  readonly carry: readonly string[];
}

export interface Escaping {
  readonly byte: number;
  readonly codeOfByte: ReadonlyMap<number, number>;
  readonly byteOfCode: ReadonlyMap<number, number>;
}

export interface Framing {
  readonly start: Uint8Array | undefined;
  readonly delimiter: Uint8Array | undefined;
  readonly prompts: readonly Uint8Array[];
  readonly escaping: Escaping | undefined;
  readonly maxLength: number;
}

/** Whether frames have markers or escapes on the wire, and so differ from their content. */
export function wraps(framing: Framing | undefined): framing is Framing {
  return framing?.start !== undefined || framing?.delimiter !== undefined;
}

export interface Message {
  readonly channel: Channel;
  readonly timeoutMs: number;
  readonly framing: Framing | undefined;
}

export interface Request extends Message {
  readonly layout: Layout;
  readonly withResponse: boolean;
}

export interface Join {
  readonly field: string;
  readonly sizeField: string | undefined;
  readonly layout: ReplyLayout;
}

export interface Response extends Message {
  readonly layouts: readonly ReplyLayout[];
  /** False where the file gives no layout, so that any bytes are the reply. */
  readonly described: boolean;
  readonly read: boolean;
  readonly echo: readonly string[];
  readonly endFrame: Uint8Array | undefined;
  readonly endsOnSilence: boolean;
  readonly count: number | string | undefined;
  readonly sequence: { readonly field: string; readonly first: number | "any"; readonly modulus: number } | undefined;
  readonly join: Join | undefined;
}

/** The layouts of the reply's frames, and then the layout of its joined message, if it has one. */
export function allLayouts({ layouts, join }: Pick<Response, "layouts" | "join">): readonly ReplyLayout[] {
  return join ? [...layouts, join.layout] : layouts;
}

export function endsOnFirstFrame({ layouts, endFrame, endsOnSilence, count, join }: Response): boolean {
  const hasSize = count !== undefined || join?.sizeField !== undefined;
  return !endFrame && !endsOnSilence && !hasSize && !layouts.some((layout) => layout.last);
}

export interface Command {
  readonly name: string;
  readonly place: Place;
  readonly destructive: boolean;
  readonly stop: string | undefined;
  readonly request: Request | undefined;
  readonly response: Response | undefined;
  readonly examples: readonly ExampleEntry[];
}

export interface BucketTime {
  readonly year?: string;
  readonly month?: string;
  readonly day?: string;
  readonly hour?: string;
  readonly minute?: string;
  readonly slot?: string;
  readonly slotMinutes?: number;
  readonly epochSeconds?: string;
  readonly utcOffsetMinutes?: string;
}

interface MappingBase {
  readonly command: string;
  readonly frame: string;
  readonly records: string | undefined;
}

export interface BucketMapping extends MappingBase {
  readonly kind: "buckets";
  readonly steps: string;
  readonly time: BucketTime;
  readonly minutes: number;
  readonly stamp: "start" | "end";
  /** Whether the time is the frame's, so that each record is one bucket later than the one before. */
  readonly consecutive: boolean;
  readonly days: { readonly argument: string; readonly max: number } | undefined;
}

export type StepMapping =
  | BucketMapping
  | (MappingBase & { readonly kind: "total"; readonly steps: string })
  | (MappingBase & { readonly kind: "counter"; readonly steps: string; readonly wrapsAt: number })
  | (MappingBase & {
      readonly kind: "acceleration";
      readonly axes: readonly string[];
      readonly unitsPerG: number;
      readonly rateHz: number;
    });

export interface Model {
  readonly name: string | undefined;
  readonly deviceNames: readonly string[];
  readonly commands: ReadonlyMap<string, Command>;
  readonly onConnect: readonly {
    readonly command: string;
    readonly args: Readonly<Record<string, unknown>>;
    readonly place: Place;
  }[];
  readonly steps: readonly StepMapping[];
  readonly battery: { readonly command: string; readonly percent: string } | undefined;
  readonly clock: { readonly read?: string; readonly set?: string };
}
