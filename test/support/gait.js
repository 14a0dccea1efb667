// Simulated acceleration, whose steps are known to the millisecond.

/** Numbers from 0 to 1 that are the same for the same seed. */
export function seededRandom(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/**
 * Simulates a wrist in periods of `{ seconds, stepsPerMinute, bounceG, swingG }`. A period with no cadence is a rest.
 * Returns `axes` in g, `timesMs`, and `stepTimesMs`: the peaks of the bounce.
 */
export function simulatedWrist(spells, { rateHz = 25, startMs = 0, seed = 1 } = {}) {
  const random = seededRandom(seed);
  const noise = () => 0.02 * (random() - 0.5);
  const [x, y, z, timesMs, stepTimesMs] = [[], [], [], [], []];
  let spellStartS = 0;
  for (const { seconds, stepsPerMinute = 0, bounceG = 0.25, swingG = 0.2 } of spells) {
    const stepHz = stepsPerMinute / 60;
    for (let step = 0.25; step < stepHz * seconds; step++) {
      stepTimesMs.push(startMs + 1000 * (spellStartS + step / stepHz));
    }
    while (timesMs.length / rateHz < spellStartS + seconds) {
      const timeS = timesMs.length / rateHz;
      const angle = 2 * Math.PI * stepHz * (timeS - spellStartS);
      x.push(swingG * Math.sin(angle / 2) + noise());
      y.push(noise());
      z.push(1 + bounceG * Math.sin(angle) + noise());
      timesMs.push(startMs + 1000 * timeS);
    }
    spellStartS += seconds;
  }
  return { axes: [x, y, z].map((axis) => Float32Array.from(axis)), timesMs: Float64Array.from(timesMs), stepTimesMs };
}
