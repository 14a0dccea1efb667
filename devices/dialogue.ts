// A dialogue: several commands with the connection to themselves.

import { abortError, onAbort, requireDuration, StepwireError, unlessAborted, withSignals } from "../common/index.js";
import type { Arguments, CommandCodec, CommandName, ProtocolTypes, Untyped } from "../language/index.js";
import type { Connection } from "./connection.js";
import type { Inlet } from "./subscription.js";
import { Queue } from "./queue.js";
import { fixedSource, perform, prepareCall, type Reply, type SendOptions } from "./send.js";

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
  const over = new AbortController();
  const late = `The dialogue did not finish within ${timeoutMs} ms. Inside it, send by the turn: the device's own send waits for the dialogue to end.`;
  const timer = setTimeout(() => over.abort(new StepwireError("TIMEOUT", late)), timeoutMs);
  const watches = [signal, connection.ended].map((outer) =>
    onAbort(outer, (aborted) => over.abort(abortError(aborted, "The dialogue"))),
  );
  const held: Inlet[] = [];
  /** Stays subscribed to the end, so that nothing is lost between one step and the next. */
  const hold = async (codec: CommandCodec): Promise<void> => {
    const { inlet, plan } = connection.route(codec);
    held.push(inlet);
    inlet.heldByDialogue = true;
    await inlet.acquire(plan);
  };
  const queue = new Queue(false);
  const send = (command: string, args: object = {}, options: SendOptions = {}): Promise<unknown> =>
    withSignals([options.signal, over.signal], command, async (either) => {
      const call = prepareCall(codecOf(command), args, { ...options, signal: either });
      const { request, response } = call.codec.command;
      return queue.add(command, either, async () => {
        // The command shares the subscription, and so meets any failure of it.
        if (!request && !response?.read) hold(call.codec).catch(() => {});
        return perform(fixedSource(connection), call, options);
      });
    });
  try {
    over.signal.throwIfAborted();
    await unlessAborted(
      Promise.all(expect.map(async (command) => hold(codecOf(command)))),
      over.signal,
      "The dialogue",
    );
    return await unlessAborted(Promise.resolve(dialogue({ send } as Turn<T>)), over.signal, "The dialogue");
  } finally {
    over.abort(new StepwireError("CLOSED", "The dialogue has ended. Await each of its commands before returning."));
    clearTimeout(timer);
    for (const unwatch of watches) unwatch();
    for (const inlet of held) {
      inlet.heldByDialogue = false;
      void inlet.release();
    }
  }
}
