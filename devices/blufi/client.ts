import type { Scheme } from "../../bindings/blufi/ciphers.js";
import { bare, Type } from "../../bindings/blufi/messages.js";
import {
  abortError,
  deferred,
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
import { askStatus, modeWith, sendSettings } from "./configure.js";
import { Conversation } from "./conversation.js";
import { type Agreement, type Security, shakeHands } from "./handshake.js";
import { Join, type ProvisionProgress } from "./join.js";
import { requireScheme } from "./key-exchange.js";
import { parseWifi, type WifiMode, type WifiNetwork, type WifiStatus } from "./reports.js";
import { Session } from "./session.js";
import { customMessage, modeMessage, type SoftApSettings, type StationSettings, softApMessages } from "./settings.js";

const CONNECT_TIMEOUT_MS = 45_000;
const PROVISION_TIMEOUT_MS = 45_000;
const CALL_TIMEOUT_MS = 15_000;
/** A slow link takes a tenth of a second over a frame that holds twelve bytes. */
const CUSTOM_BYTE_MS = 10;

export interface BlufiCallOptions {
  readonly signal?: AbortSignal | undefined;
  /** From when it is the call's turn: 15,000 unless the method says otherwise. */
  readonly timeoutMs?: number | undefined;
}

export interface BlufiOptions extends Security {
  readonly signal?: AbortSignal | undefined;
  /** For opening a link, and again for agreeing a key: 45,000 by default, since a slow chip needs half of that. */
  readonly timeoutMs?: number | undefined;
  /** Hears of what ends no call: an error or an unasked frame from the device, or the end of the connection. */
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
  #agreement: Agreement = { major: 0, minor: 0, scheme: undefined };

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
        this.#agreement = await shakeHands(session, security, timeoutMs);
      },
      onState: () => {},
      onLost: (error, session) => {
        if (session.hearer === undefined && this.#listeners.size === 0) report(error);
        for (const listener of this.#listeners) listener.fail(error);
      },
    });
  }

  /**
   * Asks the device's version, agrees a key and confirms it. Given a function, it opens a link, does so again for the
   * next call after one is lost, and closes them. A link serves one client: only a new one restarts BluFi's counters.
   */
  static async connect(link: Link | Connect, options: BlufiOptions = {}): Promise<BlufiClient> {
    const { signal, timeoutMs = CONNECT_TIMEOUT_MS, scheme, plaintext } = options;
    requireDuration("timeoutMs", timeoutMs);
    requireSignal(signal);
    requireScheme(scheme);
    if (typeof link !== "function") requireLink(link);
    if (plaintext && scheme) throw new StepwireError("INVALID_ARGUMENT", "Choose a scheme or plaintext, not both.");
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

  /** Of the BluFi protocol, such as "1.4". */
  get version(): string {
    return `${this.#agreement.major}.${this.#agreement.minor}`;
  }

  /** Undefined in plaintext. */
  get scheme(): Scheme | undefined {
    return this.#agreement.scheme;
  }

  /** The networks that the device hears, as it lists them. One that hears none says nothing, until the deadline. */
  scan(options: BlufiCallOptions = {}): Promise<WifiNetwork[]> {
    let asked: Session | undefined;
    const scanning = this.#call("Scanning", options, async (conversation) => {
      await conversation.send(bare(Type.getWifiList));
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
    const run = (conversation: Conversation): Promise<WifiStatus> => join.run(conversation, this.#agreement);
    return this.#call("Provisioning", { signal, timeoutMs }, run).catch((error: unknown) => {
      throw join.explain(error, timeoutMs);
    });
  }

  status(options: BlufiCallOptions = {}): Promise<WifiStatus> {
    return this.#call("Asking for the status", options, askStatus);
  }

  /** Has the device leave its Wi-Fi network. To leave the device, use `close`. */
  disconnect(options: BlufiCallOptions = {}): Promise<void> {
    return this.#call("Leaving the network", options, (conversation) => conversation.deliver(bare(Type.disconnect)));
  }

  /** Starts the device's own access point, beside its station if that is on. */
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

  /** Resolves once the device has all of up to 65,535 bytes. The default deadline is 10 ms longer for each. */
  async sendCustom(bytes: Uint8Array, options: BlufiCallOptions = {}): Promise<void> {
    const message = customMessage(bytes);
    const { signal, timeoutMs = CALL_TIMEOUT_MS + CUSTOM_BYTE_MS * bytes.length } = options;
    await this.#call("Sending custom data", { signal, timeoutMs }, (conversation) => conversation.deliver(message));
  }

  /** The custom data that the device sends from this call on. It ends with the client, and fails with the link. */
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
