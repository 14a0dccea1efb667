import {
  abortError,
  deferred,
  invalidArgument,
  onAbort,
  requireDuration,
  requireSignal,
  StepwireError,
  unlessAborted,
} from "../../common/index.js";
import { AsyncBuffer, type BufferOptions } from "../async-buffer.js";
import { Connector } from "../connector.js";
import { type Connect, type Link, requireLink } from "../link.js";
import { Queue } from "../queue.js";
import type { Scheme } from "./ciphers.js";
import { askStatus, modeWith, sendSettings } from "./configure.js";
import { Conversation } from "./conversation.js";
import { type HandshakeResult, handshake, type Security } from "./handshake.js";
import { Join, type ProvisionProgress } from "./join.js";
import { requireScheme } from "./key-exchange.js";
import { emptyMessage, Type } from "./messages.js";
import { Session } from "./session.js";
import { customMessage, modeMessage, type SoftApSettings, type StationSettings, softApMessages } from "./settings.js";
import { parseWifi, type WifiMode, type WifiNetwork, type WifiStatus } from "./wifi-status.js";

const CONNECT_TIMEOUT_MS = 45_000;
const PROVISION_TIMEOUT_MS = 45_000;
const CALL_TIMEOUT_MS = 15_000;
/** A slow link needs about 100 ms for a frame that holds twelve bytes. */
const CUSTOM_BYTE_MS = 10;

export interface BlufiCallOptions {
  readonly signal?: AbortSignal | undefined;
  /** Counted from when the call leaves the queue. 15,000 by default, unless the method says otherwise. */
  readonly timeoutMs?: number | undefined;
}

export interface BlufiOptions extends Security {
  readonly signal?: AbortSignal | undefined;
  /** For opening a link, and again for agreeing a key: 45,000 by default, since a slow chip needs 24 s. */
  readonly timeoutMs?: number | undefined;
  /** Called for problems that arise while no call is running: a device's error, an unexpected frame or a lost link. */
  readonly onProblem?: ((problem: StepwireError) => void) | undefined;
}

export interface ProvisionOptions extends BlufiCallOptions {
  readonly onProgress?: ((progress: ProvisionProgress) => void) | undefined;
}

/**
 * Puts an ESP32 on Wi-Fi. Calls run one at a time, in the order they were made.
 *
 * @example
 * const esp = await BlufiClient.connect(await openLink("sim:esp32"));
 * await esp.provision({ ssid: "HomeNet", password: "correct horse" });
 */
export class BlufiClient implements AsyncDisposable {
  readonly #connector: Connector<Session>;
  readonly #queue = new Queue(false);
  readonly #listeners = new Set<AsyncBuffer<Uint8Array>>();
  #handshake: HandshakeResult = { major: 0, minor: 0, scheme: undefined };

  private constructor(link: Link | Connect, options: BlufiOptions, timeoutMs: number) {
    const report = deferred(options.onProblem);
    const security = { scheme: options.scheme, plaintext: options.plaintext === true };
    this.#connector = new Connector(link, timeoutMs, {
      wrap: (opened) =>
        new Session(opened, {
          onCustomData: (bytes) => {
            for (const listener of this.#listeners) listener.put(bytes.slice());
          },
          onProblem: report,
          onBroken: (session, error) => this.#connector.abandon(session, error),
        }),
      prepare: async (session) => {
        this.#handshake = await handshake(session, security, timeoutMs);
      },
      onState: () => {},
      onLost: (error, session) => {
        if (session.runningCall === undefined && this.#listeners.size === 0) report(error);
        for (const listener of this.#listeners) listener.fail(error);
      },
    });
  }

  /**
   * Asks the device's version, agrees a key and confirms it. If `link` is a function, the client opens a link with it,
   * opens a new one for the next call if that link is lost, and closes the links that it opened.
   *
   * A link can serve only one client, because BluFi's sequence numbers restart only with a new connection.
   */
  static async connect(link: Link | Connect, options: BlufiOptions = {}): Promise<BlufiClient> {
    const { signal, timeoutMs = CONNECT_TIMEOUT_MS, scheme, plaintext } = options;
    requireDuration("timeoutMs", timeoutMs);
    requireSignal(signal);
    requireScheme(scheme);
    if (typeof link !== "function") requireLink(link);
    if (plaintext && scheme) throw invalidArgument("Choose a scheme or plaintext, not both.");
    if (signal?.aborted) throw abortError(signal, "Connecting");
    const client = new BlufiClient(link, options, timeoutMs);
    try {
      await unlessAborted(client.#connector.connect(), signal, "Connecting");
      return client;
    } catch (error) {
      await client.close();
      throw error;
    }
  }

  /** The device's version of the BluFi protocol, such as "1.4". */
  get version(): string {
    return `${this.#handshake.major}.${this.#handshake.minor}`;
  }

  /** Undefined in plaintext. */
  get scheme(): Scheme | undefined {
    return this.#handshake.scheme;
  }

  /** The networks that the device finds. A device that finds none does not answer, so `[]` comes at the deadline. */
  scan(options: BlufiCallOptions = {}): Promise<WifiNetwork[]> {
    let asked: Session | undefined;
    const scanning = this.#call("Scanning", options, async (conversation) => {
      await conversation.send(emptyMessage(Type.getWifiList));
      asked = conversation.session;
      return parseWifi(await conversation.next(Type.wifiList));
    });
    return scanning.catch((error: StepwireError) => {
      if (error.code === "TIMEOUT" && asked && !asked.ended.aborted && !asked.receiver.midMessage) return [];
      throw error;
    });
  }

  /** Resolves only once the device is on that network and has an address. The deadline is 45,000 ms by default. */
  async provision(settings: StationSettings, options: ProvisionOptions = {}): Promise<WifiStatus> {
    const { signal, timeoutMs = PROVISION_TIMEOUT_MS, onProgress } = options;
    const join = new Join(settings, deferred(onProgress));
    const run = (conversation: Conversation): Promise<WifiStatus> => join.run(conversation, this.#handshake);
    return this.#call("Provisioning", { signal, timeoutMs }, run).catch((error: unknown) => {
      throw join.explain(error, timeoutMs);
    });
  }

  status(options: BlufiCallOptions = {}): Promise<WifiStatus> {
    return this.#call("Asking for the status", options, askStatus);
  }

  /** Tells the device to leave its Wi-Fi network. To disconnect from the device, use `close`. */
  disconnect(options: BlufiCallOptions = {}): Promise<void> {
    return this.#call("Leaving the network", options, (conversation) =>
      conversation.sendWithAck(emptyMessage(Type.disconnect)),
    );
  }

  /** Starts the device's own access point, and leaves station mode on if it is on. */
  async startSoftAp(settings: SoftApSettings, options: BlufiCallOptions = {}): Promise<void> {
    const messages = softApMessages(settings);
    await this.#call("Starting the access point", options, async (conversation) => {
      const mode = modeWith(await askStatus(conversation), "softAp");
      await sendSettings(conversation, this.scheme, [mode, ...messages]);
    });
  }

  async setMode(mode: WifiMode, options: BlufiCallOptions = {}): Promise<void> {
    const message = modeMessage(mode);
    await this.#call("Setting the mode", options, (conversation) => sendSettings(conversation, this.scheme, [message]));
  }

  /** Sends up to 65,535 bytes, and resolves once the device has them. Each byte adds 10 ms to the default deadline. */
  async sendCustom(bytes: Uint8Array, options: BlufiCallOptions = {}): Promise<void> {
    const message = customMessage(bytes);
    const { signal, timeoutMs = CALL_TIMEOUT_MS + CUSTOM_BYTE_MS * bytes.length } = options;
    await this.#call("Sending custom data", { signal, timeoutMs }, (conversation) => conversation.sendWithAck(message));
  }

  /** The custom data that arrives after this call. It ends when the client closes, and fails if the link is lost. */
  customData(
    options: BufferOptions & { readonly signal?: AbortSignal | undefined } = {},
  ): AsyncIterableIterator<Uint8Array, undefined> & AsyncDisposable {
    requireSignal(options.signal);
    let unwatch = (): void => {};
    const listener: AsyncBuffer<Uint8Array> = new AsyncBuffer(options, () => {
      unwatch();
      this.#listeners.delete(listener);
    });
    this.#listeners.add(listener);
    unwatch = onAbort(options.signal, (aborted) => listener.abort(abortError(aborted, "Listening")));
    this.#connector.connect().catch((error: unknown) => listener.fail(error));
    return listener;
  }

  /** Fails every call with `CLOSED`. It closes only links that it opened itself. */
  async close(): Promise<void> {
    const error = new StepwireError("CLOSED", "The BluFi client has been closed.");
    this.#queue.rejectAll(error);
    for (const listener of this.#listeners) listener.end();
    await this.#connector.close(error);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #call<T>(
    what: string,
    options: BlufiCallOptions,
    work: (conversation: Conversation) => Promise<T>,
  ): Promise<T> {
    const { signal, timeoutMs = CALL_TIMEOUT_MS } = options;
    requireDuration("timeoutMs", timeoutMs);
    requireSignal(signal);
    return this.#queue.add(what, signal, async () => {
      const session = await unlessAborted(this.#connector.connect(), signal, what);
      return Conversation.run(session, { what, timeoutMs, signal }, work);
    });
  }
}
