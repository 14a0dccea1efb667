import { seededRandom } from "../../test/support/gait.js";

export const SAMPLES = 1_000_000;
export const RATE_HZ = 100;

/** A made-up walk in g: gravity, two steps a second, a swinging arm and seeded noise. */
export function walk() {
  const random = seededRandom(1);
  const noise = () => (random() - 0.5) * 0.2;
  const wave = (level, size, hertz) =>
    Float32Array.from({ length: SAMPLES }, (_, index) => {
      return level + size * Math.sin((2 * Math.PI * hertz * index) / RATE_HZ) + noise();
    });
  return [wave(0, 0.3, 0.95), wave(0.1, 0.1, 1.9), wave(1, 0.45, 1.9)];
}
