// Decodes payloads in the Wasm codec, with a small generated protocol for each list of fields.

import { Protocol } from "../../language/index.js";

export interface Field {
  readonly name: string;
  readonly bytes: number;
  readonly kind: "signed" | "unsigned" | "float";
  /** The raw number that the board sends for one physical unit. */
  readonly scale: number;
}

export type Values = Record<string, number>;

/** The payload must be long enough. Bytes after the last field are ignored. */
export type Decode = (payload: Uint8Array) => Values;

const TYPES = { signed: "INT", unsigned: "UINT", float: "FLOAT" } as const;
/** Every new scale needs a new decoder, so the cache needs a limit. */
const DECODERS_MAX = 256;
const decoders = new Map<string, Decode>();

function compile(fields: readonly Field[], offset: number): Decode {
  if (fields.length === 0) return () => ({});
  const payloads = fields.map(({ name, bytes, kind, scale }, index) => ({
    name,
    type: `${TYPES[kind]}${8 * bytes}`,
    ...(index === 0 && { start: offset }),
    ...(scale !== 1 && { scale: 1 / scale }),
  }));
  const protocol = Protocol.parse({
    byteOrder: "little",
    commands: [{ identifier: "SAMPLE", response: { payloads } }],
  });
  return (payload) => protocol.decode("SAMPLE", payload)?.values as Values;
}

/** The fields follow one another from `offset` on. */
export function decoderOf(fields: readonly Field[], offset = 0): Decode {
  const key = JSON.stringify([offset, fields]);
  const decode = decoders.get(key) ?? compile(fields, offset);
  if (decoders.size >= DECODERS_MAX) decoders.clear();
  decoders.set(key, decode);
  return decode;
}

export function bytesOf(fields: readonly Pick<Field, "bytes">[]): number {
  return fields.reduce((sum, { bytes }) => sum + bytes, 0);
}
