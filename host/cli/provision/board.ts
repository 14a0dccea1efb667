// Carries out an order on one board.

import { StepwireError, withDeadline } from "../../../common/index.js";
import { BlufiClient, type ProvisionProgress, type WifiStatus } from "../../../devices/blufi/index.js";
import { STAGE_TEXTS } from "../../../devices/blufi/internal.js";
import type { Link } from "../../../devices/index.js";
import { type Opener, stayingWith } from "../device/connect.js";
import { note, progress } from "../output.js";
import { chooseNetwork } from "./networks.js";
import type { Order, ProvisionOptions } from "./order.js";
import { askPassword } from "./password.js";

const REPLY_TIMEOUT_MS = 15_000;

export interface Run {
  readonly options: ProvisionOptions;
  readonly order: Order;
  readonly open: Opener;
  readonly signal: AbortSignal;
}

/** What is known so far, for a caller that must report a failure too. */
export interface Outcome extends Partial<WifiStatus> {
  version?: string;
  scheme?: number | null;
  reply?: Uint8Array;
}

/** A script that reads JSON is spared it. */
function tell({ options }: Run, text: string): void {
  (options.json || options.all ? progress : note)(text);
}

/** If the link is lost while a person thinks, the next step reconnects to the very same board. */
export async function usingBoard(run: Run, first: Link, work: (esp: BlufiClient) => Promise<void>): Promise<void> {
  const { options, open, signal } = run;
  const { scheme, plaintext, connectTimeout } = options;
  const connect = stayingWith(first, open, options.link);
  try {
    const esp = await BlufiClient.connect(connect, { scheme, plaintext, signal, timeoutMs: connectTimeout });
    const security = esp.scheme ? `encrypted with scheme ${esp.scheme}` : "NOT encrypted";
    tell(run, `Connected to ${first.identity ?? options.link}: BluFi ${esp.version}, ${security}.`);
    await work(esp).finally(() => esp.close());
  } finally {
    await first.close();
  }
}

async function exchange(
  esp: BlufiClient,
  { options, signal }: Run,
  bytes: Uint8Array,
): Promise<Uint8Array | undefined> {
  const replies = esp.customData({ overflow: "dropOldest" });
  const { timeout: timeoutMs = REPLY_TIMEOUT_MS } = options;
  await esp.sendCustom(bytes, { signal, timeoutMs: options.timeout });
  if (!options.reply) return undefined;
  const waiting = withDeadline({ what: "Waiting for the reply", timeoutMs, signal }, () => replies.next());
  const { value } = await waiting.catch((error: StepwireError) => {
    if (error.code !== "TIMEOUT") throw error;
    const message = `The device has the custom data, but sent no reply within ${timeoutMs} ms. If it never does, add --no-reply.`;
    throw new StepwireError("TIMEOUT", message);
  });
  return value;
}

/** A person who has mistyped the password is asked again. */
async function join(esp: BlufiClient, run: Run): Promise<Outcome> {
  const { options, order, signal } = run;
  const limits = { signal, timeoutMs: options.timeout };
  const ssid = order.ssid ?? (await chooseNetwork(esp, limits));
  const onProgress = ({ stage }: ProvisionProgress): unknown => stage !== "joined" && tell(run, STAGE_TEXTS[stage]);
  for (;;) {
    const password = order.password ?? (await askPassword(ssid));
    try {
      return { ssid, ...(await esp.provision({ ssid, password, bssid: options.bssid }, { ...limits, onProgress })) };
    } catch (error) {
      const mistyped = error instanceof StepwireError && error.code === "WIFI_WRONG_PASSWORD";
      if (!mistyped || order.password !== undefined) throw error;
      note(error.message);
    }
  }
}

/** Custom data goes first, since many products hang up once they have joined. */
export async function carryOut(esp: BlufiClient, run: Run, outcome: Outcome): Promise<void> {
  const { options, order, signal } = run;
  Object.assign(outcome, { version: esp.version, scheme: esp.scheme ?? null });
  const reply = order.custom && (await exchange(esp, run, order.custom));
  if (reply) outcome.reply = reply;
  if (order.joins) Object.assign(outcome, await join(esp, run));
  else if (options.status) Object.assign(outcome, await esp.status({ signal, timeoutMs: options.timeout }));
}
