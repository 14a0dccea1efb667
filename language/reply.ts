// Gathers the frames of one reply and says when it is whole. It owns no timer: silence is an input.
//
// A reply of several frames that goes wrong is not failed at once. The rest of it is still on its
// way, and would be taken for the next command's, so the fault is kept until the reply has ended.

import { type Decoded, type Decoder, FRAME_BYTES_MAX, hasSecret, keysOf, type Values } from "../bindings/index.js";
import { counted, StepwireError, toJson } from "../common/index.js";
import type { CommandCodec } from "./command-codec.js";
import { endsOnFirstFrame, type Join, type ReplyLayout, type Response } from "./model/model.js";

export const FRAMES_PER_REPLY_MAX = 100_000;

export interface Arrival {
  readonly bytes: Uint8Array;
  /** When the frame's first packet came. */
  readonly timeMs: number;
  /** The sender, on UDP. */
  readonly from?: string;
}

export type ReceivedFrame<Frame extends Decoded = Decoded> = Frame & Arrival;

function sameBytes(a: Uint8Array, b: Uint8Array | undefined): boolean {
  return a.length === b?.length && a.every((byte, index) => byte === b[index]);
}

/** Whether a frame repeats what it must of the request that was sent. */
export function echoes({ echo }: Response, values: Values, sent: Readonly<Values> | undefined): boolean {
  return (
    sent === undefined ||
    echo.every(
      (key) => !Object.hasOwn(values, key) || values[key] === sent[key] || toJson(values[key]) === toJson(sent[key]),
    )
  );
}

export function deviceError({ name: frame, body }: ReplyLayout, values: Values): StepwireError {
  const { command } = body;
  const shown = hasSecret(body) || Object.keys(values).length === 0 ? "" : ` ${toJson(values)}`;
  return new StepwireError("DEVICE_ERROR", `${command}: the device answered "${frame}"${shown}.`, {
    command,
    frame,
    values,
  });
}

/** What a count counts where frames are not numbered: not what ends the reply, nor a header that announces it. */
function countedLayoutsOf({ layouts, count }: Response): ReplyLayout[] {
  const ordinary = layouts.filter(({ last, error }) => !last && !error);
  const bodies = ordinary.filter(({ body }) => typeof count !== "string" || !keysOf(body).includes(count));
  return bodies.length > 0 ? bodies : ordinary;
}

export class ReplyCollector {
  readonly frames: ReceivedFrame[] = [];
  ended = false;
  private failure: StepwireError | undefined;
  /** Damage that matters only if the one frame that is awaited never comes. */
  private damage: StepwireError | undefined;
  private readonly command: string;
  private readonly response: Response;
  private readonly single: boolean;
  private readonly countedLayouts: readonly ReplyLayout[];
  private latestLayout: ReplyLayout | undefined;
  private layouts: readonly ReplyLayout[];
  private decoder: Decoder | undefined;
  /** The latest value of every field so far. */
  private readonly known = new Map<string, unknown>();
  private counted = 0;
  private nextNumber: number | undefined;
  private readonly pieces: Uint8Array[] = [];
  private joinedBytes = 0;

  /** `sent` is the request's values, for a reply that must repeat some of them. */
  constructor(
    private readonly codec: CommandCodec,
    private readonly sent: Readonly<Values> | undefined,
  ) {
    this.command = codec.command.name;
    this.response = codec.response;
    this.single = endsOnFirstFrame(this.response);
    this.layouts = this.response.layouts;
    this.countedLayouts = countedLayoutsOf(this.response);
    this.decoder = codec.replyDecoder();
    const first = this.response.sequence?.first;
    this.nextNumber = first === "any" ? undefined : first;
  }

  /** Returns whether the frame belonged to this reply. */
  take(arrival: Arrival): boolean {
    const isEndFrame = sameBytes(arrival.bytes, this.response.endFrame);
    let decoded: Decoded | undefined;
    try {
      decoded = this.decoder?.decode(arrival.bytes);
    } catch (error) {
      if (!(error instanceof StepwireError)) throw error;
      if (!isEndFrame) {
        this.failure ??= error;
        this.ended = this.single;
        return true;
      }
    }
    if (decoded === undefined && !isEndFrame) return false;
    const { frame, values } = decoded ?? { frame: "end", values: {} };
    if (!echoes(this.response, values, this.sent)) return false;
    const layout = decoded && this.codec.layout(frame);
    this.latestLayout = layout;
    if (layout?.once) {
      this.layouts = this.layouts.filter((other) => other !== layout);
      this.decoder = this.layouts.length > 0 ? this.codec.decoderOf(this.layouts) : undefined;
    }
    if (layout?.error) this.failure ??= deviceError(layout, values);
    this.count(values, layout);
    this.keep({ frame, values: this.withCarried(values, layout), ...arrival });
    this.ended ||= this.single || isEndFrame || layout?.last === true || layout?.error === true || this.reachedCount();
    return true;
  }

  /** Bytes of the stream belonged to no frame. They may have been one of this reply's. */
  noteDamage(bytes: number): void {
    const { command } = this;
    const damage = new StepwireError(
      "CORRUPT_REPLY",
      `${command}: a corrupt packet came (${counted(bytes, "byte")} with a bad checksum or no frame around them). Send the command again.`,
      { command },
    );
    if (this.single) this.damage = damage;
    else this.failure ??= damage;
  }

  /** Nothing has come for the response's timeout. */
  noteSilence(timeoutMs: number): void {
    this.ended = true;
    if (this.response.endsOnSilence) return;
    const { command, frames } = this;
    this.failure ??= this.damage ?? this.shortfall();
    if (frames.length > 0) this.failure ??= this.incomplete(`it stopped after ${counted(frames.length, "frame")}`);
    this.failure ??= new StepwireError(
      "TIMEOUT",
      `${command}: no reply came within ${timeoutMs} ms. Check that the device is awake and in range.`,
      { command },
    );
  }

  /** Once the reply has ended: its frames, with any joined message last. Throws if it went wrong. */
  finish(): ReceivedFrame[] {
    const failure = this.failure ?? this.shortfall();
    if (failure) throw failure;
    const { join } = this.response;
    // A terminal frame with no piece before it says that there is no message, rather than an empty one.
    const isEmpty = this.latestLayout !== undefined && (this.latestLayout.trailer || !this.latestLayout.last);
    return join && (this.pieces.length > 0 || isEmpty) ? [...this.frames, this.joined(join)] : this.frames;
  }

  private knownNumber(field: number | string | undefined): number | undefined {
    const value = typeof field === "string" ? this.known.get(field) : field;
    return value === undefined || value === null ? undefined : Number(value);
  }

  private count(values: Values, layout: ReplyLayout | undefined): void {
    const { sequence, count, join } = this.response;
    const announced = this.knownNumber(count);
    for (const [key, value] of Object.entries(values)) if (value !== null) this.known.set(key, value);
    if (announced !== undefined && this.knownNumber(count) !== announced) {
      this.failure ??= this.incomplete(
        `it announced ${announced} frames and then ${this.knownNumber(count)}`,
        announced,
        this.knownNumber(count),
      );
    }
    const piece = join && Object.hasOwn(values, join.field) ? values[join.field] : undefined;
    if (piece instanceof Uint8Array) {
      this.pieces.push(piece);
      this.joinedBytes += piece.length;
    }
    if (sequence === undefined) {
      if (layout && this.countedLayouts.includes(layout)) this.counted++;
      return;
    }
    if (!Object.hasOwn(values, sequence.field) || values[sequence.field] === null) return;
    const number = Number(values[sequence.field]);
    const expected = this.nextNumber ?? number;
    const skipped = (number - expected + sequence.modulus) % sequence.modulus;
    if (skipped !== 0) {
      this.failure ??= this.incomplete(`frame ${expected} is missing: ${number} came in its place`, expected, number);
    }
    // A number from further back is a repeat, and brings the end no nearer.
    if (skipped > sequence.modulus / 2) return;
    this.counted += 1 + skipped;
    this.nextNumber = (number + 1) % sequence.modulus;
  }

  private keep(frame: ReceivedFrame): void {
    this.frames.push(frame);
    if (this.frames.length < FRAMES_PER_REPLY_MAX && this.joinedBytes <= FRAME_BYTES_MAX) return;
    const { command } = this;
    const limits = `${counted(FRAMES_PER_REPLY_MAX, "frame")}, or ${counted(FRAME_BYTES_MAX, "byte")} when joined`;
    this.failure ??= new StepwireError(
      "LIMIT_EXCEEDED",
      `${command}: the reply is past the limit of ${limits}. Listen to it instead.`,
      { command },
    );
    this.ended = true;
  }

  private reachedCount(): boolean {
    if (this.response.layouts.some(({ trailer }) => trailer)) return false;
    const frames = this.knownNumber(this.response.count);
    const bytes = this.knownNumber(this.response.join?.sizeField);
    return (frames !== undefined && this.counted >= frames) || (bytes !== undefined && this.joinedBytes >= bytes);
  }

  /** What was announced and has not come. */
  private shortfall(): StepwireError | undefined {
    if (this.frames.length === 0) return undefined;
    const { count, join } = this.response;
    // A fixed count is the most that will come, so a terminal frame may end the reply sooner.
    const endedSooner = typeof count !== "string" && this.latestLayout?.last && !this.latestLayout.trailer;
    const frames = endedSooner ? undefined : this.knownNumber(count);
    const bytes = this.knownNumber(join?.sizeField);
    if (frames !== undefined && this.counted < frames) {
      return this.incomplete(`only ${this.counted} of its ${counted(frames, "frame")} came`, frames, this.counted);
    }
    if (frames !== undefined && this.counted > frames) {
      return this.incomplete(
        `${counted(this.counted, "frame")} came, but it announced ${frames}`,
        frames,
        this.counted,
      );
    }
    if (bytes !== undefined && this.joinedBytes < bytes) {
      return this.incomplete(`only ${this.joinedBytes} of its ${counted(bytes, "byte")} came`, bytes, this.joinedBytes);
    }
    return undefined;
  }

  private incomplete(reason: string, expected?: number, actual?: number): StepwireError {
    const { command } = this;
    return new StepwireError(
      "INCOMPLETE_REPLY",
      `${command}: the reply is incomplete: ${reason}. Send the command again.`,
      { command, expected, actual },
    );
  }

  private withCarried(values: Values, layout: ReplyLayout | undefined): Values {
    if (layout === undefined || layout.carry.length === 0) return values;
    return { ...Object.fromEntries(layout.carry.map((key) => [key, this.known.get(key) ?? null])), ...values };
  }

  private joined({ layout, sizeField }: Join): ReceivedFrame {
    const all = new Uint8Array(this.joinedBytes);
    let at = 0;
    for (const piece of this.pieces) {
      all.set(piece, at);
      at += piece.length;
    }
    const bytes = all.subarray(0, this.knownNumber(sizeField));
    const decoded = this.codec.decoderOf([layout]).decode(bytes);
    const { command } = this;
    if (decoded === undefined) {
      throw new StepwireError("CORRUPT_REPLY", `${command}: the joined message does not have its layout's constants.`, {
        command,
        frame: layout.name,
      });
    }
    return {
      frame: layout.name,
      values: this.withCarried(decoded.values, layout),
      bytes,
      timeMs: this.frames[0]?.timeMs ?? 0,
    };
  }
}
