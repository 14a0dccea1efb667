// A simulated device made from any protocol file. It answers from the file's examples.

import { StepwireError, toHex } from "../../common/index.js";
import { channelKey } from "../../devices/internal.js";
import type { CommandCodec, Values } from "../../language/index.js";
import {
  type Channel,
  codecOf,
  echoes,
  exampleArgs,
  exampleFrames,
  type Protocol,
  type ProtocolTypes,
  type Untyped,
} from "../../language/index.js";
import { type Notify, type SimulatedDevice, SimulatedLink } from "./simulated-link.js";

/** Large enough that no request is split, so that each write is a whole one. */
const MAX_WRITE_BYTES = 4 << 20;

export interface ExampleDeviceOptions {
  /** The time between the frames of an event. 500 by default. */
  readonly periodMs?: number;
}

/** Undefined where the action fails as bad bytes or a bad example would make it. */
function quietly<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof StepwireError) return undefined;
    throw error;
  }
}

/** The commands that these bytes are a request of. */
export function requestsIn(
  codecs: readonly CommandCodec[],
  bytes: Uint8Array,
): { codec: CommandCodec; sent: Values }[] {
  return codecs.flatMap((codec) => {
    const sent = codec.command.request && quietly(() => codec.requestDecoder().decode(bytes)?.values);
    return sent ? [{ codec, sent }] : [];
  });
}

function withEcho(codec: CommandCodec, bytes: Uint8Array, sent: Values): Uint8Array {
  const decoded = quietly(() => codec.replyDecoder().decode(bytes));
  if (decoded === undefined || echoes(codec.response, decoded.values, sent)) return bytes;
  const echoed = codec.response.echo.filter((key) => Object.hasOwn(decoded.values, key)).map((key) => [key, sent[key]]);
  return (
    quietly(() => codec.replyEncoder(decoded.frame).encode({ ...decoded.values, ...Object.fromEntries(echoed) })) ??
    bytes
  );
}

/**
 * A request gets the reply of the example with the same bytes, or else that of its command's first
 * example. A read gives the first example's frame, and an event goes round its examples' frames.
 */
export class ExampleDevice<T extends ProtocolTypes<T> = Untyped> implements SimulatedDevice {
  private readonly codecs: readonly CommandCodec[];
  private readonly periodMs: number;

  constructor(protocol: Protocol<T>, { periodMs = 500 }: ExampleDeviceOptions = {}) {
    this.codecs = protocol.commands.map((command) => codecOf(protocol, command));
    this.periodMs = periodMs;
  }

  connect(): SimulatedLink {
    return new SimulatedLink((notify) => {
      /** What the latest request left in each characteristic that is read. */
      const readable = new Map<string, Uint8Array | undefined>();
      const reports = new Map<string, () => void>();
      return {
        onWrite: (channel, bytes) => {
          const { codec, frames = [] } = this.answer(channel, bytes) ?? {};
          const { name = "", response, stop } = codec?.command ?? {};
          reports.get(name)?.();
          if (response?.read) readable.set(channelKey(response.channel), frames[0]);
          else if (response && stop !== undefined) {
            reports.get(stop)?.();
            reports.set(stop, this.repeat(response.channel, frames, notify));
          } else if (response) for (const frame of frames) notify(response.channel, frame);
        },
        onRead: (channel) => readable.get(channelKey(channel)) ?? this.eventFrames(channel)[0],
        onSubscribe: (channel) => this.repeat(channel, this.eventFrames(channel), notify),
        onClose: () => {
          for (const stop of reports.values()) stop();
        },
      };
    }, MAX_WRITE_BYTES);
  }

  private answer(channel: Channel, bytes: Uint8Array): { codec: CommandCodec; frames: Uint8Array[] } | undefined {
    const here = this.codecs.filter(
      ({ command }) => command.request && channelKey(command.request.channel) === channelKey(channel),
    );
    const requests = requestsIn(here, bytes);
    const reply = (codec: CommandCodec, frames: Uint8Array[]) => {
      const sent = requests.find((request) => request.codec === codec)?.sent;
      return { codec, frames: sent ? frames.map((frame) => withEcho(codec, frame, sent)) : frames };
    };
    for (const codec of here) {
      const exact = codec.command.examples.find(
        (example) => quietly(() => toHex(codec.requestEncoder().encode(exampleArgs(example)))) === toHex(bytes),
      );
      if (exact?.response) return reply(codec, exampleFrames(codec, exact));
    }
    const { codec } = requests[0] ?? {};
    if (codec === undefined) return undefined;
    const { name: command, examples, response } = codec.command;
    const first = examples.find((example) => example.response?.length);
    if (first === undefined && response && !response.endsOnSilence) {
      const message = `${command}: the simulated device has no reply to give. Add one to the command's "examples".`;
      throw new StepwireError("UNSUPPORTED", message, { command });
    }
    return reply(codec, first ? exampleFrames(codec, first) : []);
  }

  private eventFrames(channel: Channel): Uint8Array[] {
    const events = this.codecs.filter(
      ({ command: { request, response } }) =>
        !request && response && channelKey(response.channel) === channelKey(channel),
    );
    return events.flatMap((codec) => codec.command.examples.flatMap((example) => exampleFrames(codec, example)));
  }

  /** Sends the first frame at once. Returns the function that stops it. */
  private repeat(channel: Channel, frames: readonly Uint8Array[], notify: Notify): () => void {
    if (frames.length === 0) return () => {};
    let sent = 0;
    const sendNext = (): void => notify(channel, frames[sent++ % frames.length] as Uint8Array);
    const timer = setInterval(sendNext, this.periodMs);
    sendNext();
    return () => clearInterval(timer);
  }
}
