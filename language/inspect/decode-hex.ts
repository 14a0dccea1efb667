// Decodes hex that a person has pasted. It may hold one frame, or several frames back to back.

import { type Decoded, type Decoder, StreamFramer } from "../../bindings/index.js";
import { counted, parseHex, StepwireError } from "../../common/index.js";
import { streamPlan } from "../plan/framer-plan.js";
import { codecOf, type Protocol } from "../protocol.js";
import { type FrameFormat, unmatchedFrame } from "./nearest-layout.js";

export interface DecodedHex {
  /** A frame that cannot be decoded appears as its error. */
  readonly frames: readonly (Decoded | StepwireError)[];
  /** The bytes after the last field of a layout that has no `length`. They may be further frames. */
  readonly ignoredBytes: number;
}

export class HexDecoder {
  private readonly title: string;
  private readonly decoder: Decoder;
  private readonly format: FrameFormat;

  /** If the command has no reply, its request is decoded, whatever `direction` says. */
  constructor(protocol: Protocol, command: string, direction: "request" | "reply") {
    const codec = codecOf(protocol, command);
    const reply = direction === "reply" ? codec.command.response : undefined;
    this.title = `${reply ? "the reply to" : "the request"} ${codec.command.name}`;
    this.decoder = reply ? codec.replyDecoder() : codec.requestDecoder();
    this.format = reply ?? { layouts: [codec.request.layout], framing: codec.request.framing };
  }

  /** Returns the hex of each frame. Each word is a frame, unless the words are clearly the bytes of a single frame. */
  groupWords(words: readonly string[]): readonly string[] {
    const together = words.join(" ");
    if (words.every((word) => (parseHex(word)?.length ?? 0) <= 1)) {
      const { layouts, framing } = this.format;
      return layouts.every(({ body }) => body.size === 1) && !framing ? words : [together];
    }
    const fails = (hex: string): boolean => this.decode(hex).frames.some((frame) => frame instanceof StepwireError);
    return words.every(fails) && !fails(together) ? [together] : words;
  }

  decode(hex: string): DecodedHex {
    const bytes = parseHex(hex);
    if (bytes === undefined) {
      // The message does not quote the text, because the text may hold a secret.
      return { frames: [new StepwireError("INVALID_ARGUMENT", "This is not whole bytes of hex.")], ignoredBytes: 0 };
    }
    const whole = this.decodeFrame(bytes);
    if (whole instanceof StepwireError) return { frames: this.decodeSeveral(bytes) ?? [whole], ignoredBytes: 0 };
    const layout = this.format.layouts.find(({ name }) => name === whole.frame);
    const usedBytes = this.format.framing || layout?.length !== undefined ? undefined : layout?.body.size;
    return { frames: [whole], ignoredBytes: usedBytes ? bytes.length - usedBytes : 0 };
  }

  private decodeFrame(bytes: Uint8Array): Decoded | StepwireError {
    try {
      const these = bytes.length === 1 ? "this byte" : `these ${counted(bytes.length, "byte")}`;
      const message = `No layout of ${this.title} matches ${these}.`;
      return this.decoder.decode(bytes) ?? unmatchedFrame(message, this.format, bytes);
    } catch (error) {
      if (error instanceof StepwireError) return error;
      throw error;
    }
  }

  /** Returns undefined unless the bytes split into two or more frames with nothing left over. */
  private decodeSeveral(bytes: Uint8Array): DecodedHex["frames"] | undefined {
    const plan = streamPlan(this.format, []);
    if (plan === undefined) return undefined;
    const framer = new StreamFramer(this.title, plan);
    const frames = [...framer.push(bytes), ...framer.flush()];
    return frames.length > 1 && framer.damagedBytes === 0 ? frames.map((frame) => this.decodeFrame(frame)) : undefined;
  }
}
