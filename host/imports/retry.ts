import { StepwireError, sleep } from "../../common/index.js";

/** A minute in all. The first is what the Worker asks for when it is sent too much. */
const PAUSES_MS = [1000, 1000, 2000, 4000, 8000, 15_000, 30_000];

export interface Patience {
  readonly signal?: AbortSignal | undefined;
  onRetry?(error: Error, pauseMs: number): void;
}

function mayPass(error: unknown): error is StepwireError {
  if (!(error instanceof StepwireError)) return false;
  const status = "status" in error ? Number(error.status) : 0;
  return error.code === "WORKER_UNREACHABLE" || status === 429 || status >= 500;
}

/** Every request of an import may be made twice. */
export async function withRetries<T>(request: () => Promise<T>, { signal, onRetry }: Patience): Promise<T> {
  for (const pauseMs of PAUSES_MS) {
    try {
      return await request();
    } catch (error) {
      if (!mayPass(error)) throw error;
      onRetry?.(error, pauseMs);
      // If it is cut short, the next request says so.
      await sleep(pauseMs, signal).catch(() => {});
    }
  }
  return request();
}
