// A dialogue: several commands with the connection to themselves.

import type { CommandCodec } from "../bindings/command-codec.js";
import { StepwireError } from "../bindings/index.js";
import type { Arguments, CommandName, ProtocolTypes, Untyped } from "../bindings/protocol.js";
import type { Connection } from "./connection.js";
import { Queue } from "./queue.js";
import { perform, prepareCall, type Reply, type SendOptions, unlessAborted } from "./send.js";
import { abortError, onAbort, requireDuration } from "./waiting.js";

const DIALOGUE_TIMEOUT_MS = 120_000;

export interface Turn<T extends ProtocolTypes<T> = Untyped> {
  /** As the device's `send`, without waiting in its queue. */
  send<Name extends CommandName<T>>(
    command: Name,
    ...rest: Arguments<T[Name]["args"], [options?: SendOptions]>
  ): Promise<Reply<T[Name]>>;
}

export interface TurnOptions<T = Untyped> {
  readonly signal?: AbortSignal | undefined;
  /** For the whole dialogue: two minutes by default. */
  readonly timeoutMs?: number;
  /** Events that the dialogue will await. They are subscribed to first, so that none can come too early. */
  readonly expect?: readonly CommandName<T>[];
}

export async function takeTurn<T extends ProtocolTypes<T>, Result>(
  connection: Connection,
  codecOf: (command: string) => CommandCodec,
  dialogue: (turn: Turn<T>) => Promise<Result>,
  { signal, timeoutMs = DIALOGUE_TIMEOUT_MS, expect = [] }: TurnOptions<T>,
): Promise<Result> {
  requireDuration("timeoutMs", timeoutMs);
  const routes = expect.map((command) => connection.route(codecOf(command)));
  const over = new AbortController();
  const late = `The dialogue did not finish within ${timeoutMs} ms. Inside it, send by the turn: the device's own send waits for the dialogue to end.`;
  const timer = setTimeout(() => over.abort(new StepwireError("TIMEOUT", late)), timeoutMs);
  const watches = [signal, connection.ended].map((outer) =>
    onAbort(outer, (aborted) => over.abort(abortError(aborted, "The dialogue"))),
  );
  const queue = new Queue(false);
  const send = async (command: string, args: object = {}, options: SendOptions = {}): Promise<unknown> => {
    const either = new AbortController();
    const call = prepareCall(codecOf(command), args, { ...options, signal: either.signal });
    const ownWatches = [options.signal, over.signal].map((outer) =>
      onAbort(outer, (aborted) => either.abort(abortError(aborted, command))),
    );
    return queue
      .add(command, either.signal, () => perform(async () => connection, call, options))
      .finally(() => ownWatches.map((unwatch) => unwatch()));
  };
  try {
    await unlessAborted(Promise.all(routes.map(({ inlet, plan }) => inlet.acquire(plan))), over.signal, "The dialogue");
    return await unlessAborted(dialogue({ send } as Turn<T>), over.signal, "The dialogue");
  } finally {
    over.abort(new StepwireError("CLOSED", "The dialogue has ended. Await each of its commands before returning."));
    clearTimeout(timer);
    for (const unwatch of watches) unwatch();
    for (const { inlet } of routes) void inlet.release();
  }
}
