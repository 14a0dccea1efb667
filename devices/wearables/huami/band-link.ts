// One connection to a band. It finds the characteristics, and gives every call and every wait a deadline.
//
// It does not use `Device`, because a band's replies end on another characteristic than they come on, and because a
// Zepp OS watch must be answered in the middle of a reply.

import { abortError, attempt, onAbort, StepwireError, withDeadline } from "../../../common/index.js";
import { type Channel, type Decoded, modelOf, type Protocol } from "../../../language/index.js";
import { fullUuid } from "../../gatt.js";
import { type CallOptions, type GattService, type Link, lossError } from "../../link.js";
import { Queue } from "../../queue.js";
import { huamiFrames, zeppOsFrames } from "./frames.js";

const CALL_TIMEOUT_MS = 30_000;
/** For calls that a visit can do without. */
export const EXTRA_TIMEOUT_MS = 2000;
/** Where some watches have the characteristics for chunks. */
const OTHER_SERVICE = "00001530-0000-3512-2118-0009af100700";

/** Each characteristic, by a command that uses it in the protocol files. */
const CHARACTERISTICS = {
  login: [huamiFrames, "CHALLENGE", "response"],
  control: [huamiFrames, "HISTORY", "response"],
  data: [huamiFrames, "PACKET", "response"],
  battery: [huamiFrames, "BATTERY", "response"],
  clock: [huamiFrames, "TIME", "response"],
  chunksOut: [zeppOsFrames, "CHUNK", "request"],
  chunksIn: [zeppOsFrames, "CHUNK", "response"],
} as const;

type Name = keyof typeof CHARACTERISTICS;
type BleChannel = Channel & { readonly kind: "ble" };
type IsSecret = CallOptions["isSecret"];

/** Carries whole messages, on a characteristic or to an endpoint. A message is dropped if there is no `onMessage`. */
export interface Port {
  send(message: Uint8Array): Promise<void>;
  onMessage?: ((message: Uint8Array) => void) | undefined;
}

export interface Question {
  readonly protocol: Protocol;
  readonly command: string;
  readonly args?: object;
  readonly timeoutMs: number;
}

function usualChannel(name: Name): BleChannel {
  const [protocol, command, side] = CHARACTERISTICS[name];
  return modelOf(protocol()).commands.get(command)?.[side]?.channel as BleChannel;
}

/** Every service that a band's characteristics may be in. */
export function bandServices(): string[] {
  const usual = Object.keys(CHARACTERISTICS).map((name) => usualChannel(name as Name).service ?? OTHER_SERVICE);
  return [...new Set([...usual, OTHER_SERVICE].map(fullUuid))];
}

function hasCode(error: unknown, code: string): boolean {
  return error instanceof StepwireError && error.code === code;
}

export class BandLink {
  private readonly ending = new AbortController();
  /** Aborted when the link is lost, the visit is cancelled or `end` is called. */
  readonly ended = this.ending.signal;
  private readonly writes = new Queue(false);
  private readonly ports = new Map<Name, Port>();
  private readonly unsubscribes: (() => Promise<void>)[] = [];
  /** What subscribing has shown, on a link that does not list its services. Null if the band lacks it. */
  private readonly found = new Map<Name, string | null>();
  private readonly unwatch: () => void;

  constructor(
    readonly link: Link,
    signal: AbortSignal,
  ) {
    const onClosed = (reason: unknown): void => this.ending.abort(lossError(reason));
    link.closed.then(onClosed, onClosed);
    this.unwatch = onAbort(signal, (aborted) => this.ending.abort(abortError(aborted, "Reading the band")));
  }

  /** Whether the band has this characteristic. Undefined if the link does not tell. */
  has(name: Name): boolean | undefined {
    if (this.link.services?.length) return this.listedServicesOf(name).length > 0;
    return this.found.get(name) === null ? false : undefined;
  }

  /** Subscribes, once. `secrets` says which bytes of the packets in each direction depend on the key. */
  async port(name: Name, secrets: { sent?: IsSecret; received?: IsSecret } = {}): Promise<Port> {
    const port = this.ports.get(name) ?? { send: (message) => this.write(name, message, secrets.sent) };
    // The link may reuse its buffer.
    const onData = (bytes: Uint8Array): void => port.onMessage?.(new Uint8Array(bytes));
    if (!this.ports.has(name)) await this.subscribe(name, onData, secrets.received);
    this.ports.set(name, port);
    return port;
  }

  /** Packets are written one at a time, in the order of the calls. */
  write(name: Name, packet: Uint8Array, isSecret?: IsSecret): Promise<void> {
    return this.writes.add("Writing to the band", this.ended, () =>
      this.call("Writing to the band", CALL_TIMEOUT_MS, (signal) =>
        this.link.write(this.channelOf(name), packet, { withResponse: false, signal, isSecret }),
      ),
    );
  }

  get waitingWrites(): number {
    return this.writes.length;
  }

  /** Undefined if the band is known to have no such characteristic that can be read. */
  async read(name: Name): Promise<Uint8Array | undefined> {
    if (this.link.services?.length && this.listedServicesOf(name, "read").length === 0) return undefined;
    return this.call("Reading the band", EXTRA_TIMEOUT_MS, (signal) =>
      this.link.read(this.channelOf(name), { signal }),
    );
  }

  /** Sends a command, and resolves to the first frame of its reply, or to undefined if none comes in time. */
  async ask(port: Port, { protocol, command, args = {}, timeoutMs }: Question): Promise<Decoded | undefined> {
    const request = protocol.encode(command, args as Record<string, never>);
    let reply: { value?: Decoded | undefined; error?: StepwireError | undefined } | undefined;
    const answered = new Promise<void>((resolve) => {
      port.onMessage = (message) => {
        const outcome = attempt(() => protocol.decode(command, message));
        if (outcome.value ?? outcome.error) reply ??= outcome;
        if (reply) resolve();
      };
    });
    try {
      await port.send(request);
      await this.within(timeoutMs, answered);
    } catch (error) {
      // A band may hang up right after a refusal, and the refusal says more.
      if (reply === undefined || !hasCode(error, "LINK_LOST")) throw error;
    } finally {
      port.onMessage = undefined;
    }
    if (reply?.error) throw reply.error;
    return reply?.value;
  }

  /** Resolves to undefined at the deadline. Throws if the connection ends first. */
  async within<T>(timeoutMs: number, event: Promise<T>): Promise<T | undefined> {
    try {
      return await this.call("Waiting for the band", timeoutMs, () => event);
    } catch (error) {
      if (hasCode(error, "TIMEOUT") && !this.ended.aborted) return undefined;
      throw error;
    }
  }

  /** Fails every wait, and unsubscribes. The link stays open. */
  async end(): Promise<void> {
    this.unwatch();
    this.ending.abort(new StepwireError("CLOSED", "The visit to the band is over."));
    const deadline = { what: "Unsubscribing", timeoutMs: EXTRA_TIMEOUT_MS };
    // A failure here means that the link is ending.
    await withDeadline(deadline, () => Promise.all(this.unsubscribes.map((each) => each()))).catch(() => {});
  }

  private call<T>(what: string, timeoutMs: number, operation: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return withDeadline({ what, timeoutMs, signal: this.ended }, operation);
  }

  private async subscribe(name: Name, onData: (bytes: Uint8Array) => void, isSecret: IsSecret): Promise<void> {
    const channel = this.channelOf(name);
    const subscribeIn = async (service: string): Promise<void> => {
      const unsubscribe = await this.call("Subscribing to the band", CALL_TIMEOUT_MS, (signal) =>
        this.link.subscribe({ ...channel, service }, onData, { signal, isSecret }),
      );
      this.unsubscribes.push(unsubscribe);
      this.found.set(name, service);
    };
    try {
      await subscribeIn(channel.service).catch((error: unknown) => {
        const mayBeElsewhere = name === "chunksIn" && this.has(name) === undefined && !hasCode(error, "TIMEOUT");
        if (!mayBeElsewhere) throw error;
        return subscribeIn(OTHER_SERVICE);
      });
    } catch (error) {
      if (hasCode(error, "CHANNEL_NOT_FOUND")) this.found.set(name, null);
      throw error;
    }
  }

  private listedServicesOf(name: Name, property?: string): string[] {
    const { characteristic } = usualChannel(name);
    const fits = ({ uuid, properties }: GattService["characteristics"][number]): boolean =>
      fullUuid(uuid) === characteristic && (property === undefined || properties.includes(property));
    return (this.link.services ?? [])
      .filter(({ characteristics }) => characteristics.some(fits))
      .map(({ uuid }) => uuid);
  }

  private channelOf(name: Name): BleChannel {
    const usual = usualChannel(name);
    const listed = this.listedServicesOf(name);
    if (listed.includes(usual.service)) return usual;
    return {
      ...usual,
      service: listed[0] ?? this.found.get(name === "chunksOut" ? "chunksIn" : name) ?? usual.service,
    };
  }
}
