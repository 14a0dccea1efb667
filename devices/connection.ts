// A protocol on one link: which subscription each command's replies come by, and how its request is written.

import { type CommandCodec, streamPlan } from "../bindings/command-codec.js";
import { StepwireError } from "../bindings/index.js";
import type { Model, Response } from "../bindings/language/model.js";
import type { ResidentPlan } from "../bindings/plan/resident.js";
import type { Arrival } from "../bindings/reply.js";
import { counted } from "../bindings/words.js";
import { Inlet } from "./inlet.js";
import { channelKey, type Link } from "./link.js";

/** The most that an attribute holds, and so the most that a long write carries. */
const LONG_WRITE_BYTES_MAX = 512;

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
  /** The rest of cancelled commands' replies, which may still be on their way. */
  readonly draining = new Map<Promise<unknown>, Response>();
  /** What runs on it now, to be told at once if it ends. */
  readonly inFlight = new Set<{ lose(error: StepwireError): void }>();

  constructor(
    readonly link: Link,
    private readonly model: Model,
    private readonly report: (problem: StepwireError) => void,
    private readonly onUnclaimed: (arrival: Arrival, responses: (response: Response) => boolean) => void,
  ) {}

  route(codec: CommandCodec): Route {
    const route = this.routes.get(codec) ?? this.findRoute(codec);
    this.routes.set(codec, route);
    return route;
  }

  async write({ command, request }: CommandCodec, bytes: Uint8Array, signal: AbortSignal): Promise<void> {
    for (const inlet of this.inlets.values()) inlet.forgetUnclaimed();
    const { channel, withResponse } = request;
    const room = this.link.maxWriteBytes;
    const framed = this.link.stream || request.framing || command.response?.framing;
    const longWrite = channel.kind === "ble" && withResponse && !framed && bytes.length <= LONG_WRITE_BYTES_MAX;
    if (bytes.length <= room || longWrite) return this.link.write(channel, bytes, { withResponse, signal });
    if (channel.kind === "udp" && !framed) {
      const message = `${command.name}: the request has ${counted(bytes.length, "byte")}, and a datagram holds ${room}.`;
      throw new StepwireError("LIMIT_EXCEEDED", message, {
        command: command.name,
        expected: room,
        actual: bytes.length,
      });
    }
    for (let at = 0; at < bytes.length && !signal.aborted; at += room) {
      await this.link.write(channel, bytes.subarray(at, at + room), { withResponse, signal });
    }
  }

  end(error: StepwireError): void {
    if (this.ended.aborted) return;
    this.ending.abort(error);
    for (const receiver of [...this.inFlight]) receiver.lose(error);
  }

  /** For a link that stays open after us. */
  async unsubscribeAll(): Promise<void> {
    await Promise.all([...this.inlets.values()].map((inlet) => inlet.unsubscribe()));
  }

  private keyOf({ channel }: Response): string {
    return this.link.stream ? "stream" : channelKey(channel);
  }

  private findRoute({ command, response }: CommandCodec): Route {
    const key = this.keyOf(response);
    const arrivesHere = (other: Response): boolean => this.keyOf(other) === key;
    const inlet =
      this.inlets.get(key) ??
      new Inlet(this.link, response.channel, this.ended, this.report, (arrival) =>
        this.onUnclaimed(arrival, arrivesHere),
      );
    this.inlets.set(key, inlet);
    const isStream = this.link.stream ?? response.channel.kind === "tcp";
    if (!response.framing && !(isStream && response.described)) return this.unframed(command.name, response, inlet);
    const others = [...this.model.commands.values()].flatMap((other) =>
      other !== command && other.response?.described && arrivesHere(other.response) ? other.response : [],
    );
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
