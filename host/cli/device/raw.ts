// Reads, writes and subscriptions with no protocol file.

import { abortError, onAbort, parseHex, quote, StepwireError, toHex, withDeadline } from "../../../common/index.js";
import type { GattService, Link } from "../../../devices/index.js";
import { clockTime, lossError, shortUuid, spaced } from "../../../devices/internal.js";
import { type Channel, describeBytes } from "../../../language/index.js";
import { interruption } from "../interrupt.js";
import type { LinkOptions } from "../link-flags.js";
import { progress, result } from "../output.js";
import { usingLink } from "./connect.js";
import { type Limits, withinLimits } from "./limits.js";
import { canNotify, canRead, canWrite, isHousekeeping } from "./starter.js";

const CALL_TIMEOUT_MS = 30_000;
const REPLY_SECONDS = 3;

export interface SubscribeOptions extends LinkOptions, Limits {}

export interface WriteOptions extends SubscribeOptions {
  readonly to?: string;
  readonly reply?: string | true;
  /** False with --no-response. */
  readonly response: boolean;
}

/** `[SERVICE/]CHARACTERISTIC`, each a UUID or the start of one. It may be left out if only one can do the job. */
function channelOf(
  link: Link,
  text: string | undefined,
  can: (each: GattService["characteristics"][number]) => boolean,
): Channel {
  if (!link.services?.length) return { kind: link.stream ? "tcp" : "udp" };
  const plain = (uuid: string): string => uuid.toLowerCase().replace(/^0x|-/g, "");
  const fits = (uuid: string, start = ""): boolean =>
    [uuid, shortUuid(uuid)].some((form) => plain(form).startsWith(plain(start)));
  const [characteristic, service] = text?.split("/").reverse() ?? [];
  const able = link.services
    .filter((each) => text !== undefined || !isHousekeeping(each))
    .flatMap(({ uuid, characteristics }) =>
      characteristics.filter(can).map((each) => ({ kind: "ble" as const, service: uuid, characteristic: each.uuid })),
    );
  const fitting = able.filter((each) => fits(each.characteristic, characteristic) && fits(each.service, service));
  if (fitting.length === 1) return fitting[0] as Channel;
  const choices = (fitting.length > 0 ? fitting : able)
    .map((each) => `\n  ${shortUuid(each.service)}/${shortUuid(each.characteristic)}`)
    .join("");
  if (fitting.length > 1) throw new StepwireError("USAGE", `Several characteristics fit. Name one:${choices}`);
  const named = text === undefined ? "" : ` ${quote(text)}`;
  throw new StepwireError(
    "CHANNEL_NOT_FOUND",
    `No characteristic${named} allows that.${choices && ` These do:${choices}`}`,
  );
}

function call<T>(what: string, signal: AbortSignal, operation: (signal: AbortSignal) => Promise<T>): Promise<T> {
  return withDeadline({ what, timeoutMs: CALL_TIMEOUT_MS, signal }, operation);
}

/** Prints packets until a limit or the end of the link. `onceLive` runs when none can be missed. Resolves to their count. */
async function printPackets(
  link: Link,
  channel: Channel,
  options: SubscribeOptions,
  interrupted: AbortSignal,
  onceLive: () => Promise<void> | void,
): Promise<number> {
  let printed = 0;
  const enough = new AbortController();
  const onData: Parameters<Link["subscribe"]>[1] = (bytes, { timeMs = Date.now(), from } = {}) => {
    if (enough.signal.aborted) return;
    result(
      options,
      { bytes, timeMs, from },
      [clockTime(timeMs), from, spaced(toHex(bytes))].filter(Boolean).join("  "),
    );
    if (++printed === options.count) enough.abort();
  };
  await call("Subscribing", interrupted, (signal) => link.subscribe(channel, onData, { signal }));
  await onceLive();
  await withinLimits(
    { duration: options.duration },
    interrupted,
    (signal) =>
      new Promise<void>((resolve, reject) => {
        onAbort(enough.signal, () => resolve());
        onAbort(signal, () => reject(abortError(signal, "Listening")));
        void link.closed.then((reason) => (reason ? reject(lossError(reason)) : resolve()));
      }),
  ).finally(() => enough.abort());
  return printed;
}

export async function read(characteristic: string, options: LinkOptions): Promise<void> {
  const interrupted = interruption();
  await usingLink(options, interrupted, async (link) => {
    const channel = channelOf(link, characteristic, canRead);
    const bytes = await call("Reading", interrupted, (signal) => link.read(channel, { signal }));
    result(options, { bytes }, process.stdout.isTTY ? describeBytes(bytes) : spaced(toHex(bytes)));
  });
}

export async function write(words: readonly string[], options: WriteOptions): Promise<void> {
  const bytes = parseHex(words.join(" "));
  if (!bytes?.length) throw new StepwireError("USAGE", "Give whole bytes of hex, such as 71 23 0f or 71230f.");
  const { to, reply, response: withResponse, duration = REPLY_SECONDS } = options;
  const interrupted = interruption();
  await usingLink(options, interrupted, async (link) => {
    const channel = channelOf(link, to, canWrite);
    const send = (): Promise<void> =>
      call("Writing", interrupted, (signal) => link.write(channel, bytes, { withResponse, signal }));
    if (reply === undefined) {
      await send();
      return result(options, { writtenBytes: bytes.length }, "Sent.");
    }
    const back = channelOf(link, reply === true ? undefined : reply, canNotify);
    if ((await printPackets(link, back, { ...options, duration }, interrupted, send)) > 0 || interrupted.aborted)
      return;
    throw new StepwireError("TIMEOUT", `It was sent, but nothing came back within ${duration} s.`);
  });
}

export async function subscribe(characteristic: string | undefined, options: SubscribeOptions): Promise<void> {
  if (options.link.startsWith("udp:")) {
    const advice = 'Use "write --reply", or udp-listen:HOST:PORT for datagrams that come unasked.';
    throw new StepwireError("USAGE", `A udp: link hears only answers to what it has sent. ${advice}`);
  }
  const interrupted = interruption();
  await usingLink(options, interrupted, async (link) => {
    const announce = (): void => progress(`Listening on ${link.identity}. Ctrl-C stops.`);
    await printPackets(link, channelOf(link, characteristic, canNotify), options, interrupted, announce);
  });
}
