// A protocol on one link: which subscription each command's replies come by, and how its request is written.

import { counted, StepwireError } from "../common/index.js";
import type { Arrival, Model, ResidentPlan, Response } from "../language/index.js";
import { type Channel, type CommandCodec, leadingConstants, streamPlan } from "../language/index.js";
import { LONG_WRITE_BYTES_MAX } from "./gatt-link.js";
import { channelKey, type Link, type WriteOptions } from "./link.js";
import { secretsOfFrame, secretsOfReplies } from "./secrets.js";
import { Inlet } from "./subscription.js";

/** A command whose caller has gone, but which is still being written or answered. */
export interface Abandoned {
  readonly over: Promise<void>;
  /** Whether a command with this response must wait for it. */
  hinders(response: Response | undefined): boolean;
}

export interface Route {
  readonly inlet: Inlet;
  readonly plan: ResidentPlan | undefined;
}

export class Connection {
  private readonly ending = new AbortController();
  /** Aborted, with the error that everything in flight gets, when the connection is over. */
  readonly ended = this.ending.signal;
  private readonly inlets = new Map<string, Inlet>();
  private readonly routes = new Map<CommandCodec, Route>();
  readonly abandoned = new Set<Abandoned>();
  /** What runs on it now, to be told at once if it ends. */
  readonly commands = new Set<{ lose(error: StepwireError): void }>();
  readonly listeners = new Set<{ lose(error: StepwireError): void }>();

  constructor(
    readonly link: Link,
    readonly model: Model,
    readonly report: (problem: StepwireError) => void,
    private readonly onUnclaimed: (arrival: Arrival, mayBeOf: (response: Response) => boolean) => void,
  ) {}

  route(codec: CommandCodec): Route {
    const route = this.routes.get(codec) ?? this.findRoute(codec);
    this.routes.set(codec, route);
    return route;
  }

  write({ command, request }: CommandCodec, bytes: Uint8Array, signal: AbortSignal): Promise<void> {
    for (const inlet of this.inlets.values()) inlet.forgetUnclaimed();
    const { channel, withResponse } = request;
    const room = this.link.maxWriteBytes;
    const framed = this.link.stream || request.framing || command.response?.framing;
    const longWrite = channel.kind === "ble" && withResponse && !framed && bytes.length <= LONG_WRITE_BYTES_MAX;
    const options = { withResponse, signal, isSecret: secretsOfFrame(request.layout, request.framing) };
    if (bytes.length <= room || longWrite) return this.link.write(channel, bytes, options);
    if (channel.kind === "udp" && !framed) {
      const message = `${command.name}: the request has ${counted(bytes.length, "byte")}, and a datagram holds ${room}.`;
      throw new StepwireError("LIMIT_EXCEEDED", message, {
        command: command.name,
        expected: room,
        actual: bytes.length,
      });
    }
    return this.writeInPieces(channel, bytes, options);
  }

  /** The bytes are the caller's to keep. */
  async read(response: Response, signal: AbortSignal): Promise<Arrival> {
    const bytes = await this.link.read(response.channel, { signal, isSecret: secretsOfReplies([response], false) });
    return { bytes: new Uint8Array(bytes), timeMs: Date.now() };
  }

  /** Fails the commands in flight, and leaves the connection as it is. */
  interrupt(error: StepwireError): void {
    for (const command of [...this.commands]) command.lose(error);
  }

  end(error: StepwireError): void {
    if (this.ended.aborted) return;
    this.ending.abort(error);
    this.interrupt(error);
    for (const listener of [...this.listeners]) listener.lose(error);
  }

  /** For a link that stays open after us. */
  async unsubscribeAll(): Promise<void> {
    await Promise.all([...this.inlets.values()].map((inlet) => inlet.unsubscribe()));
  }

  /** Each piece waits for the one before it, which is what paces them. */
  private async writeInPieces(channel: Channel, bytes: Uint8Array, options: WriteOptions): Promise<void> {
    const room = this.link.maxWriteBytes;
    for (let at = 0; at < bytes.length && !options.signal?.aborted; at += room) {
      const isSecret = options.isSecret && ((index: number) => options.isSecret?.(at + index, bytes) === true);
      await this.link.write(channel, bytes.subarray(at, at + room), { ...options, isSecret });
    }
  }

  private keyOf({ channel }: Response): string {
    return this.link.stream ? "stream" : channelKey(channel);
  }

  private findRoute({ command, response }: CommandCodec): Route {
    const key = this.keyOf(response);
    const arrivesHere = (other: Response): boolean => this.keyOf(other) === key;
    const isStream = this.link.stream ?? response.channel.kind === "tcp";
    const here = [...this.model.commands.values()].flatMap((each) =>
      each.response && arrivesHere(each.response) ? each.response : [],
    );
    const source = { link: this.link, channel: response.channel, isStream, isSecret: secretsOfReplies(here, isStream) };
    // Where channels share a stream, a layout that any bytes fit says nothing of another channel's frames.
    const mayBeOf = (other: Response): boolean =>
      channelKey(other.channel) === channelKey(response.channel) ||
      (arrivesHere(other) && other.layouts.every((layout) => leadingConstants(layout).length > 0));
    const inlet =
      this.inlets.get(key) ??
      new Inlet(source, this.ended, this.report, (arrival) => this.onUnclaimed(arrival, mayBeOf));
    this.inlets.set(key, inlet);
    if (!response.framing && !(isStream && response.described)) return this.unframed(command.name, response, inlet);
    const others = here.filter((other) => other !== response && other.described);
    const plan = streamPlan(response, others);
    return plan ? { inlet, plan } : this.unframed(command.name, response, inlet);
  }

  /** A socket command that says nothing of its frames gets what each read brings, as in HexProtocols. */
  private unframed(command: string, { channel }: Response, inlet: Inlet): Route {
    if (!this.link.stream || channel.kind !== "ble") return { inlet, plan: undefined };
    const message = `${command} cannot run over a byte stream: nothing says where its frames end. Give its response a "length" or a "framing", or use a ble: link.`;
    throw new StepwireError("UNSUPPORTED", message, { command });
  }
}
