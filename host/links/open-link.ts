import { StepwireError } from "../../bindings/index.js";
import { listed, quote } from "../../bindings/words.js";
import type { Link } from "../../devices/link.js";
import { requireDuration, withDeadline } from "../../devices/waiting.js";
import { parseAddress } from "./address.js";

export interface OpenLinkOptions {
  readonly signal?: AbortSignal | undefined;
  /** 30,000 by default. */
  readonly timeoutMs?: number | undefined;
}

type Opener = (target: string, signal: AbortSignal) => Promise<Link>;

/** A back end is loaded only when it is chosen, so that a missing driver breaks no other link. */
const OPENERS = new Map<string, Opener>([
  ["tcp", async (target, signal) => (await import("./tcp.js")).openTcp(parseAddress("tcp", target), signal)],
  ["sim", async (target) => (await import("./simulated.js")).simulatedDevice(target).connect()],
]);

/**
 * Opens one connection.
 *
 * @example
 * const link = await openLink("tcp:127.0.0.1:9000");
 */
export async function openLink(name: string, { signal, timeoutMs = 30_000 }: OpenLinkOptions = {}): Promise<Link> {
  requireDuration("timeoutMs", timeoutMs);
  const [, scheme = "", target = ""] = /^([^:]*):(.+)$/.exec(name) ?? [];
  const open = OPENERS.get(scheme);
  if (open === undefined) {
    const schemes = listed([...OPENERS.keys()].map((known) => `${known}:`));
    throw new StepwireError("INVALID_LINK", `${quote(name)} is not a link. A link begins with one of ${schemes}`);
  }
  const deadline = { what: `Connecting to ${name}`, timeoutMs, signal, discard: (late: Link) => late.close() };
  return withDeadline(deadline, (opening) => open(target, opening));
}
