// What the log's verbs share: the order of the signals, and the connection.

import { StepwireError } from "../../../common/index.js";
import type { MetaWear } from "../../../devices/metawear/index.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { linkOpener, openAsking } from "../device/connect.js";
import { interruption } from "../interrupt.js";
import type { LinkOptions } from "../link-flags.js";
import { note } from "../output.js";
import { connectBoard } from "./connect.js";
import { type SignalFlags, type WantedSignal, wantedSignals } from "./record-request.js";

export interface LogOptions extends LinkOptions, DataOptions {}

/** In the order given, which is that of the loggers: a download may have to assume it. */
export function signalsInOrder(flags: SignalFlags): WantedSignal[] {
  const names = flags.signal.flatMap((word) => word.split(",")).map((word) => word.split("@")[0]);
  return wantedSignals(flags).sort((a, b) => names.indexOf(a.name) - names.indexOf(b.name));
}

/** `stopLeftovers` is false for a verb that only looks, or that asks before it changes anything. */
export async function usingBoard(
  options: LogOptions,
  work: (board: MetaWear, signal: AbortSignal) => Promise<void>,
  { stopLeftovers = true } = {},
): Promise<void> {
  const signal = interruption();
  if (options.link.startsWith("sim:")) {
    const { makeLasting } = await import("./lasting-simulator.js");
    await makeLasting(options.link.slice("sim:".length), dataFolder(options));
  }
  const open = linkOpener(options);
  const onProblem = ({ message }: StepwireError): void => note(message);
  const connecting = { signal, connectTimeoutMs: options.connectTimeout, onProblem, stopLeftovers };
  const board = await connectBoard(
    (name, opening = signal) => openAsking(open, name, opening),
    options.link,
    connecting,
  );
  try {
    await work(board, signal);
  } catch (cause) {
    // Only the board could say that a flag was wrong.
    const isUsage = cause instanceof StepwireError && cause.code === "INVALID_ARGUMENT";
    throw isUsage ? new StepwireError("USAGE", cause.message, { cause }) : cause;
  } finally {
    await board.close();
  }
}
