// One call of `send`: its bytes, its attempts and its result.

import {
  backoffMs,
  requireDuration,
  requireSignal,
  StepwireError,
  sleep,
  unlessAborted,
  withSignals,
} from "../common/index.js";
import type { CommandCodec, CommandTypes, Decoded, ReceivedFrame, Untyped, Values } from "../language/index.js";
import type { Connection } from "./connection.js";
import { type Call, exchange } from "./transaction.js";

const BACKOFF_CEILING_MS = 30_000;

/** Failures that another attempt may not meet. The device's own refusal is not one. */
const PASSING = [
  "TIMEOUT",
  "LINK_FAILED",
  "CONNECT_FAILED",
  "DEVICE_NOT_FOUND",
  "BLUETOOTH_CRASHED",
  "INCOMPLETE_REPLY",
  "CORRUPT_REPLY",
  "BAD_CHECKSUM",
];

export interface SendOptions {
  readonly signal?: AbortSignal | undefined;
  /** For each attempt, from when its turn comes and the link is open. By default the file's timeouts apply, and a minute in all. */
  readonly timeoutMs?: number | undefined;
  /** Further attempts after a timeout, a lost link or a corrupt reply. None by default, as a command may not be safe to repeat. */
  readonly retries?: number | undefined;
  /** The pause before the first retry, 200 by default. Each further one doubles it. */
  readonly backoffMs?: number | undefined;
}

export interface Reply<Command extends CommandTypes = Untyped[string]> {
  /** The last frame's. */
  readonly values: Command["reply"];
  readonly frames: readonly ReceivedFrame<Command["frames"] & Decoded>[];
}

/** Encodes at once, so that a mistake is not kept waiting and later changes to `args` do not count. */
export function prepareCall(
  codec: CommandCodec,
  args: object,
  { signal, timeoutMs, retries = 0, backoffMs: firstMs }: SendOptions,
): Call {
  requireSignal(signal);
  if (timeoutMs !== undefined) requireDuration("timeoutMs", timeoutMs);
  if (firstMs !== undefined) requireDuration("backoffMs", firstMs);
  if (!(retries >= 0)) throw new StepwireError("INVALID_ARGUMENT", `retries must be 0 or more, not ${retries}.`);
  const bytes =
    codec.command.request || Object.keys(args ?? {}).length > 0
      ? codec.requestEncoder().encode(args as Values)
      : undefined;
  return { codec, bytes, awaitsReply: true, signal, timeoutMs };
}

/** Where each attempt gets its connection. */
interface ConnectionSource {
  readonly canReconnect: boolean;
  connect(): Promise<Connection>;
}

export function fixedSource(connection: Connection): ConnectionSource {
  return { canReconnect: false, connect: async () => connection };
}

function mayPass(error: unknown, { canReconnect }: ConnectionSource): boolean {
  if (!(error instanceof StepwireError)) return false;
  return error.code === "LINK_LOST" ? canReconnect : PASSING.includes(error.code);
}

/** Once `over` is aborted, no further attempt is begun. */
export async function perform(
  source: ConnectionSource,
  call: Call,
  { retries = 0, backoffMs: firstMs = 200 }: SendOptions,
  over?: AbortSignal,
): Promise<Reply> {
  const command = call.codec.command.name;
  for (let attempt = 0; ; attempt++) {
    try {
      const connection = await unlessAborted(source.connect(), call.signal, command);
      over?.throwIfAborted();
      const frames = await exchange(connection, call);
      return { values: frames.at(-1)?.values ?? {}, frames };
    } catch (error) {
      if (attempt >= retries || !mayPass(error, source)) throw error;
    }
    await withSignals([call.signal, over], command, (signal) =>
      sleep(backoffMs(attempt, firstMs, BACKOFF_CEILING_MS), signal),
    );
  }
}
