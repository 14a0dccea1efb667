// Decodes one frame with a protocol file, and finds its fields even if it has an error.

import { attempt, type StepwireError } from "../../common/index.js";
import { exampleArgs, exampleFrames } from "../check-examples.js";
import type { CommandCodec } from "../command-codec.js";
import { wraps } from "../model/model.js";
import { type DissectedField, dissect } from "./dissect.js";
import { unmatchedFrame } from "./nearest-layout.js";

export type Side = "reply" | "request";

export interface InspectedFrame {
  /** The layout's name. Undefined if none matches. */
  readonly frame: string | undefined;
  readonly fields: readonly DissectedField[];
  readonly error: StepwireError | undefined;
  /** The byte that the error is about. */
  readonly errorOffset: number | undefined;
}

export function sidesOf({ command }: CommandCodec): Side[] {
  return [...(command.response ? (["reply"] as const) : []), ...(command.request ? (["request"] as const) : [])];
}

export function inspectFrame(codec: CommandCodec, side: Side, bytes: Uint8Array): InspectedFrame {
  const { framing } = side === "reply" ? codec.response : codec.request;
  const layouts = side === "reply" ? codec.response.layouts : [codec.request.layout];
  const { value, error } = attempt(() =>
    (side === "reply" ? codec.replyDecoder() : codec.requestDecoder()).decode(bytes),
  );
  const named = layouts.find(({ name }) => name === (value?.frame ?? error?.frame));
  const layout = named ?? (error && layouts.length === 1 ? layouts[0] : undefined);
  const noMatch = `These bytes match no layout of the ${side} of ${codec.command.name}.`;
  const fields = layout ? dissect(layout, framing, bytes) : [];
  return {
    frame: layout?.name,
    fields,
    errorOffset: wraps(framing) ? fields.find(({ name }) => name === error?.field)?.start : error?.offset,
    error: value ? undefined : (error ?? unmatchedFrame(noMatch, { layouts, framing }, bytes)),
  };
}

/** The frame with the most fields among the command's examples. */
export function exampleBytes(codec: CommandCodec, side: Side): Uint8Array | undefined {
  const frames = codec.command.examples.flatMap(
    (example) =>
      attempt(() =>
        side === "reply" ? exampleFrames(codec, example) : [codec.requestEncoder().encode(exampleArgs(example))],
      ).value ?? [],
  );
  const fieldCounts = frames.map((bytes) => inspectFrame(codec, side, bytes).fields.length);
  return frames[fieldCounts.indexOf(Math.max(...fieldCounts))];
}
