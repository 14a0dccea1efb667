// Contenders take short turns in rounds, so that a busy machine slows them all alike and the ratios hold.

/** The last result of every turn goes here, so that the engine cannot drop the work. */
export let kept;

function timeMs(run, repeats) {
  const startMs = performance.now();
  kept = run(repeats);
  return performance.now() - startMs;
}

/** Doubles the work until a turn is long enough to time, which also warms the engine up. */
function repeatsPerTurn(run, turnMs) {
  let repeats = 1;
  for (let pass = 0; pass < 3; pass++) {
    while (timeMs(run, repeats) < turnMs) repeats *= 2;
  }
  return repeats;
}

/**
 * Times `{ name: (repeats) => result }`, where each function does its work `repeats` times in a loop of its own.
 * Returns `{ name: nanoseconds }` for doing the work once, in that contender's best round.
 */
export function race(contenders, { rounds = 25, turnMs = 4 } = {}) {
  const runners = Object.entries(contenders).map(([name, run]) => ({
    name,
    run,
    repeats: repeatsPerTurn(run, turnMs),
    bestNs: Number.POSITIVE_INFINITY,
  }));
  for (let round = 0; round < rounds; round++) {
    for (const runner of runners) {
      runner.bestNs = Math.min(runner.bestNs, (timeMs(runner.run, runner.repeats) * 1e6) / runner.repeats);
    }
  }
  return Object.fromEntries(runners.map(({ name, bestNs }) => [name, bestNs]));
}

/** What the heap and all array buffers hold once the garbage is gone. */
export function heldBytes() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
