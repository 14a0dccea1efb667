// Opens links as the command line's options say.

import { StepwireError } from "../../../common/index.js";
import { type Connect, Device, type Link, type TraceEvent, traceLink } from "../../../devices/index.js";
import { describeEvent, startingWith } from "../../../devices/internal.js";
import type { Protocol } from "../../../language/index.js";
import type { Candidate } from "../../links/index.js";
import { openLink } from "../../links/index.js";
import type { LinkOptions, LinkSettings } from "../link-flags.js";
import { note, progress } from "../output.js";
import { captureTo, protectFromCapture } from "./capture.js";

export type Opener = (name: string, signal: AbortSignal | undefined) => Promise<Link>;

/** All the links that it opens go into the one capture. */
export function linkOpener({ trace, capture, connectTimeout, bond, interval }: LinkSettings): Opener {
  const keep = capture === undefined ? undefined : captureTo(capture);
  const onEvent = (event: TraceEvent): void => {
    keep?.(event);
    if (trace) note(describeEvent(event));
  };
  return async (name, signal) => {
    if (name.startsWith("replay:")) {
      protectFromCapture({ capture }, name.slice("replay:".length), "the capture that is being replayed");
    }
    const link = await openLink(name, { signal, timeoutMs: connectTimeout, bond, intervalMs: interval });
    try {
      return trace || keep ? traceLink(link, onEvent) : link;
    } catch (error) {
      await link.close();
      throw error;
    }
  };
}

/** If the name fits several devices, a person at a terminal is asked which. */
export async function openAsking(open: Opener, name: string, signal: AbortSignal): Promise<Link> {
  if (name.startsWith("ble:")) progress(`Looking for ${name}…`);
  try {
    return await open(name, signal);
  } catch (error) {
    if (!(error instanceof StepwireError) || error.code !== "AMBIGUOUS_DEVICE") throw error;
    const { askChoice, canAsk } = await import("../prompts.js");
    if (!canAsk()) throw error;
    const label = ({ link, name, rssi }: Candidate): string => `${name ?? "(no name)"}  ${link}  ${rssi} dBm`;
    const chosen = await askChoice(`Several devices fit ${name}. Which?`, error.actual as Candidate[], label);
    return open(chosen.link, signal);
  }
}

/** Gives `first`, and from then on links to that very device, though the name may fit others. */
export function stayingWith(first: Link, open: Opener, name: string): Connect {
  return startingWith(first, (signal) => open(first.identity ?? name, signal));
}

/** Runs the work on one connection, and closes it. */
export async function usingLink(
  options: LinkOptions,
  signal: AbortSignal,
  work: (link: Link) => Promise<void>,
): Promise<void> {
  const link = await openAsking(linkOpener(options), options.link, signal);
  await work(link).finally(() => link.close());
}

/** The same for a Device, which reconnects to the very device that it began with. */
export async function usingDevice(
  protocol: Protocol,
  options: LinkOptions,
  signal: AbortSignal,
  work: (device: Device) => Promise<void>,
): Promise<void> {
  const open = linkOpener(options);
  const first = await openAsking(open, options.link, signal);
  const connect = stayingWith(first, open, options.link);
  const device = new Device(protocol, connect, {
    onProblem: ({ message }) => note(message),
    ...(options.connectTimeout !== undefined && { connectTimeoutMs: options.connectTimeout }),
  });
  try {
    await work(device);
  } finally {
    await device.close();
    await first.close();
  }
}
