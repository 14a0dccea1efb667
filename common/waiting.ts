// Deadlines, cancellation, pauses and retries, and the errors that they throw.

import { StepwireError } from "./errors.js";

/** The reason for which a signal was aborted, as a `StepwireError`. */
export function abortError(signal: AbortSignal, what: string): StepwireError {
  const { reason } = signal;
  return reason instanceof StepwireError
    ? reason
    : new StepwireError("ABORTED", `${what} was cancelled.`, { cause: reason });
}

/** Turns anything that a link threw into a `StepwireError`. A user's link may throw any value. */
export function linkError(error: unknown, what: string): StepwireError {
  if (error instanceof StepwireError) return error;
  return new StepwireError("LINK_FAILED", `${what} failed: ${error instanceof Error ? error.message : String(error)}`, {
    cause: error,
  });
}

/**
 * All callbacks on one signal share one event listener. Node warns of a leak when a signal has eleven listeners,
 * and a batch of commands soon reaches that number.
 */
const watchers = new WeakMap<AbortSignal, Set<() => void>>();

function notifyWatchers(this: AbortSignal): void {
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
  if (all.size === 1) signal.addEventListener("abort", notifyWatchers, { once: true });
  return () => {
    if (all.delete(watcher) && all.size === 0) signal.removeEventListener("abort", notifyWatchers);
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

/** Rejects as soon as the signal is aborted. The work behind the promise is not stopped. */
export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined, what: string): Promise<T> {
  if (signal === undefined) return promise;
  return new Promise((resolve, reject) => {
    const unwatch = onAbort(signal, (aborted) => reject(abortError(aborted, what)));
    promise.then(resolve, reject).finally(unwatch);
  });
}

/** Runs work with a signal that follows all of these. Unlike `AbortSignal.any`, it removes its listeners afterwards. */
export async function withSignals<T>(
  signals: readonly (AbortSignal | undefined)[],
  what: string,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const combined = new AbortController();
  const watches = signals.map((signal) => onAbort(signal, (aborted) => combined.abort(abortError(aborted, what))));
  try {
    return await work(combined.signal);
  } finally {
    for (const unwatch of watches) unwatch();
  }
}

export interface Deadline<T> {
  /** Names the operation in error messages, such as "Connecting". */
  readonly what: string;
  readonly timeoutMs: number;
  readonly signal?: AbortSignal | undefined;
  /** Cleans up a result that arrives after the deadline or the abort, such as a link that must be closed. */
  readonly discard?: (late: T) => unknown;
  /** Asked at the deadline. True lifts it, for an operation that has since taken on a deadline of its own. */
  readonly isLifted?: () => boolean;
}

/** Runs an operation on a link. Rejects at the deadline or the abort, even if the operation ignores its signal. */
export function withDeadline<T>(
  { what, timeoutMs, signal, discard, isLifted }: Deadline<T>,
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
    const timer = setTimeout(() => {
      if (isLifted?.()) return;
      const message = `${what} did not finish within ${timeoutMs} ms. Check that the device is awake and in range.`;
      giveUp(new StepwireError("TIMEOUT", message));
    }, timeoutMs);
    const unwatch = onAbort(signal, (aborted) => giveUp(abortError(aborted, what)));
    (async () => {
      const result = await operation(controller.signal);
      settle();
      if (controller.signal.aborted) await discard?.(result);
      else resolve(result);
    })().catch((error: unknown) => giveUp(linkError(error, what)));
  });
}

/** Calls a user's callback in a later microtask, so that an exception in it cannot leave our state half updated. */
export function deferred<T>(callback: ((value: T) => void) | undefined): (value: T) => void {
  return callback ? (value) => queueMicrotask(() => callback(value)) : () => {};
}

/** The pause after an attempt, counted from 0. It doubles each time, up to a ceiling. */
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
