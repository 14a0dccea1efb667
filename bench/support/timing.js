// Contenders take short turns in rounds, so that a busy machine slows them all equally and the ratios stay valid.

const WARM_UP_MS = 20;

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

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/**
 * Like `race`, for work so quick that a change in the machine's speed outweighs the difference between contenders.
 * The first contender's result is its median time. For each other contender, that time is multiplied by the median
 * of its per-round ratios to the first.
 */
export function raceInPairs(contenders, { rounds = 201, turnMs = 0.5 } = {}) {
  const runners = Object.entries(contenders).map(([name, run]) => {
    repeatsPerTurn(run, WARM_UP_MS);
    return { name, run, repeats: repeatsPerTurn(run, turnMs), times: [] };
  });
  for (let round = 0; round < rounds; round++) {
    for (const { run, repeats, times } of runners) times.push((timeMs(run, repeats) * 1e6) / repeats);
  }
  const first = runners[0].times;
  const timeOf = (times) => median(first) * median(times.map((ns, round) => ns / first[round]));
  return Object.fromEntries(runners.map(({ name, times }) => [name, timeOf(times)]));
}

/** The bytes in the heap and in all array buffers, after garbage collection. */
export function heldBytes() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
