// Deadlines, cancellation and pauses, with the errors that they end in.

import { StepwireError } from "./errors.js";

/** Why a signal was aborted, as an error of ours. */
export function abortError(signal: AbortSignal, what: string): StepwireError {
  const { reason } = signal;
  return reason instanceof StepwireError
    ? reason
    : new StepwireError("ABORTED", `${what} was cancelled.`, { cause: reason });
}

/** Anything that a link threw, as an error of ours. */
export function linkError(error: unknown, what: string): StepwireError {
  if (error instanceof StepwireError) return error;
  return new StepwireError("LINK_FAILED", `${what} failed: ${error instanceof Error ? error.message : String(error)}`, {
    cause: error,
  });
}

/** One listener on a signal serves all who watch it. Node warns of a leak at eleven, which a batch of commands soon is. */
const watchers = new WeakMap<AbortSignal, Set<() => void>>();

function tellWatchers(this: AbortSignal): void {
  for (const watcher of watchers.get(this) ?? []) watcher();
  watchers.delete(this);
}

/** Calls back at once if the signal is already aborted. Returns the function that stops watching. */
export function onAbort(signal: AbortSignal | undefined, callback: (signal: AbortSignal) => void): () => void {
  if (signal?.aborted) callback(signal);
  if (signal === undefined || signal.aborted) return () => {};
  const watcher = (): void => callback(signal);
  const all = watchers.get(signal) ?? new Set();
  watchers.set(signal, all.add(watcher));
  if (all.size === 1) signal.addEventListener("abort", tellWatchers, { once: true });
  return () => {
    if (all.delete(watcher) && all.size === 0) signal.removeEventListener("abort", tellWatchers);
  };
}

export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      unwatch();
      resolve();
    }, ms);
    const unwatch = onAbort(signal, (aborted) => {
      clearTimeout(timer);
      reject(abortError(aborted, "The wait"));
    });
  });
}

/** Lets the caller go when the signal is aborted, and leaves the work to go on. */
export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined, what: string): Promise<T> {
  if (signal === undefined) return promise;
  return new Promise((resolve, reject) => {
    const unwatch = onAbort(signal, (aborted) => reject(abortError(aborted, what)));
    promise.then(resolve, reject).finally(unwatch);
  });
}

/** Runs work under a signal that any of these aborts. Unlike `AbortSignal.any`, it leaves nothing on them afterwards. */
export async function withSignals<T>(
  signals: readonly (AbortSignal | undefined)[],
  what: string,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const either = new AbortController();
  const watches = signals.map((signal) => onAbort(signal, (aborted) => either.abort(abortError(aborted, what))));
  try {
    return await work(either.signal);
  } finally {
    for (const unwatch of watches) unwatch();
  }
}

export interface Deadline<T> {
  /** Such as "Connecting". */
  readonly what: string;
  readonly timeoutMs: number;
  readonly signal?: AbortSignal | undefined;
  /** Given a result that came too late to be anyone's. */
  readonly discard?: (late: T) => unknown;
}

/** Runs an operation that may ignore its signal, and so cannot be trusted to end. */
export function withDeadline<T>(
  { what, timeoutMs, signal, discard }: Deadline<T>,
  operation: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  if (signal?.aborted) return Promise.reject(abortError(signal, what));
  return new Promise((resolve, reject) => {
    const controller = new AbortController();
    const settle = (): void => {
      clearTimeout(timer);
      unwatch();
    };
    const giveUp = (error: StepwireError): void => {
      settle();
      controller.abort(error);
      reject(error);
    };
    const timer = setTimeout(
      () =>
        giveUp(
          new StepwireError(
            "TIMEOUT",
            `${what} did not finish within ${timeoutMs} ms. Check that the device is awake and in range.`,
          ),
        ),
      timeoutMs,
    );
    const unwatch = onAbort(signal, (aborted) => giveUp(abortError(aborted, what)));
    (async () => {
      const result = await operation(controller.signal);
      settle();
      if (controller.signal.aborted) await discard?.(result);
      else resolve(result);
    })().catch((error: unknown) => giveUp(linkError(error, what)));
  });
}

/** A user's callback is called later, so that one which throws cannot leave anything half done. */
export function deferred<T>(callback: ((value: T) => void) | undefined): (value: T) => void {
  return callback ? (value) => queueMicrotask(() => callback(value)) : () => {};
}

/** Doubles with each attempt, counted from 0, up to a ceiling. */
export function backoffMs(attempt: number, firstMs: number, ceilingMs: number): number {
  return Math.min(firstMs * 2 ** Math.min(attempt, 30), Math.max(firstMs, ceilingMs));
}

export interface RetryOptions {
  /** How many more attempts may follow the first one. */
  readonly retries: number;
  /** The pause before the first retry. Each further pause is twice as long, up to `maxPauseMs`. */
  readonly firstPauseMs: number;
  readonly maxPauseMs: number;
  /** Cuts a pause short, and `retry` then throws `ABORTED`. */
  readonly signal?: AbortSignal | undefined;
  shouldRetry(error: StepwireError): boolean;
  onRetry?(error: StepwireError, pauseMs: number): void;
}

/** Repeats an operation that fails with a `StepwireError`. Throws the last error when no retry is left. */
export async function retry<T>(operation: () => Promise<T>, options: RetryOptions): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await operation();
    } catch (error) {
      if (attempt >= options.retries || !(error instanceof StepwireError) || !options.shouldRetry(error)) throw error;
      const pauseMs = backoffMs(attempt, options.firstPauseMs, options.maxPauseMs);
      options.onRetry?.(error, pauseMs);
      await sleep(pauseMs, options.signal);
    }
  }
}
