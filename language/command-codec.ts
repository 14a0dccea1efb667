import { ColumnDecoder } from "../bindings/codec/columns.js";
import { Decoder } from "../bindings/codec/decoder.js";
import { Encoder } from "../bindings/codec/encoder.js";
import { ResidentPlan } from "../bindings/codec/resident.js";
import { listed, quote, StepwireError, suggest } from "../common/index.js";
import { wraps } from "./build-framing.js";
import type { Command, ReplyLayout, Request, Response } from "./model.js";
import { keysOf } from "./nodes.js";
import { framerPlan, isDistinctive, shapesOf, wrappedShapeOf } from "./plan/shapes.js";

function remembered<K, V>(cache: Map<K, V>, key: K, make: () => V): V {
  const known = cache.get(key);
  if (known !== undefined) return known;
  const value = make();
  cache.set(key, value);
  return value;
}

/** The plans of one command. Each is compiled when it is first needed. */
export class CommandCodec {
  private encoderOfRequest: Encoder | undefined;
  private decoderOfRequest: Decoder | undefined;
  private decoderOfReply: Decoder | undefined;
  private readonly decoders = new Map<string, Decoder>();
  private readonly encoders = new Map<string | undefined, Encoder>();
  private readonly columnDecoders = new Map<ReplyLayout, ColumnDecoder>();

  constructor(
    readonly command: Command,
    private readonly generateAfter: number,
  ) {}

  get request(): Request {
    return (
      this.command.request ??
      this.lacks("request", "It is something that the device says unasked: decode it, or listen for it.")
    );
  }

  get response(): Response {
    return this.command.response ?? this.lacks("response", "To read its request back, decode that instead.");
  }

  requestEncoder(): Encoder {
    this.encoderOfRequest ??= new Encoder(this.request.layout, this.request.framing, this.generateAfter);
    return this.encoderOfRequest;
  }

  requestDecoder(): Decoder {
    this.decoderOfRequest ??= new Decoder([this.request.layout], this.request.framing, this.generateAfter);
    return this.decoderOfRequest;
  }

  replyDecoder(): Decoder {
    this.decoderOfReply ??= this.decoderOf(this.response.layouts);
    return this.decoderOfReply;
  }

  /** For some of the reply's layouts, or for its joined message. */
  decoderOf(layouts: readonly ReplyLayout[]): Decoder {
    const key = JSON.stringify(layouts.map(({ name }) => name));
    const framing = layouts[0] === this.response.join?.layout ? undefined : this.response.framing;
    return remembered(this.decoders, key, () => new Decoder(layouts, framing, this.generateAfter));
  }

  replyEncoder(frame: string | undefined): Encoder {
    return remembered(this.encoders, frame, () => {
      const layout = this.layout(frame);
      return new Encoder(
        layout,
        layout === this.response.join?.layout ? undefined : this.response.framing,
        this.generateAfter,
      );
    });
  }

  columnDecoder(frame: string | undefined): ColumnDecoder {
    const { layouts, framing } = this.response;
    if (wraps(framing)) {
      const command = this.command.name;
      throw new StepwireError(
        "UNSUPPORTED",
        `${command}: frames with markers or escapes have no fixed size, so cannot be decoded into columns. Use decode.`,
        { command },
      );
    }
    const layout = this.layout(frame);
    return remembered(
      this.columnDecoders,
      layout,
      () => new ColumnDecoder(layouts.includes(layout) ? layouts : [layout], layout),
    );
  }

  /** The layout of this name or, with none, the only one that holds data. */
  layout(frame: string | undefined): ReplyLayout {
    const { layouts, join } = this.response;
    const all = join ? [...layouts, join.layout] : layouts;
    const candidates = all.filter(({ name, error, body }) =>
      frame === undefined ? all.length === 1 || (!error && keysOf(body).length > 0) : name === frame,
    );
    const [layout] = candidates.length === 1 ? candidates : [];
    if (layout) return layout;
    const [command, names] = [this.command.name, all.map(({ name }) => name)];
    const problem =
      frame === undefined
        ? `the reply has several layouts. Name one: ${listed(names)}.`
        : `the reply has no layout called ${quote(frame)}. ${suggest(frame, names)}`;
    throw new StepwireError("UNKNOWN_FRAME", `${command}: ${problem}`, { command, frame });
  }

  private lacks(part: string, advice: string): never {
    const command = this.command.name;
    throw new StepwireError("UNSUPPORTED", `${command} has no ${part}. ${advice}`, { command });
  }
}

type Streamed =
  | Pick<Response, "layouts" | "framing">
  | { readonly layouts: readonly Request["layout"][]; readonly framing: Request["framing"] };

/**
 * The plan that finds `own` frames in a stream which may also carry those of `others`.
 * Undefined if nothing says where its frames end.
 */
export function streamPlan(own: Streamed, others: readonly Streamed[]): ResidentPlan | undefined {
  if (wraps(own.framing)) return new ResidentPlan(framerPlan([wrappedShapeOf(own.layouts, own.framing)], own.framing));
  const shapes = shapesOf(own.layouts, own.framing);
  if (shapes === undefined) return undefined;
  // Frames that any bytes could be would be mistaken for the others', so they must have the stream alone.
  const neighbours = shapes.every(isDistinctive) ? others.filter(({ framing }) => !wraps(framing)) : [];
  const all = [
    ...shapes,
    ...neighbours.flatMap(({ layouts, framing }) => shapesOf(layouts, framing) ?? []).filter(isDistinctive),
  ];
  if (neighbours.length === 0) return new ResidentPlan(framerPlan(all, undefined));
  // Constants turn a frame down at once, where a checksum must wait for all of it.
  const marked = all.filter(({ pattern }) => pattern.size > 0);
  const unmarked = all.filter(({ pattern }) => pattern.size === 0);
  return new ResidentPlan(framerPlan([...marked, ...unmarked], undefined));
}
