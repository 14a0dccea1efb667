const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** Under npm, one Ctrl-C arrives twice: from the terminal and from npm. Signals this close together count as one. */
const REPEAT_MS = 1000;

/** Returns a signal that Ctrl-C, SIGTERM or SIGHUP aborts, so a verb can stop cleanly. A second Ctrl-C exits at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  let firstMs: number | undefined;
  for (const signal of SIGNALS) {
    process.on(signal, () => {
      firstMs ??= performance.now();
      if (performance.now() - firstMs > REPEAT_MS) process.exit(130);
      controller.abort();
    });
  }
  return controller.signal;
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) =>
    signal.aborted ? resolve() : signal.addEventListener("abort", () => resolve(), { once: true }),
  );
}
