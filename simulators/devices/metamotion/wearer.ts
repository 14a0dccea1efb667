// The default motion of a simulated board: somebody walks round a wide circle, with the board flat on their hip.

export type Vector = readonly [x: number, y: number, z: number];

/** In g, degrees a second, microtesla, degrees and pascal. */
export interface Motion {
  readonly acc: Vector;
  readonly gyro: Vector;
  readonly mag: Vector;
  readonly heading: number;
  readonly pressure: number;
}

export const STEPS_PER_SECOND = 1.8;
const TURN_DPS = 6;
const RADIANS = Math.PI / 180;

export function walking(timeMs: number): Motion {
  const seconds = timeMs / 1000;
  const phase = 2 * Math.PI * STEPS_PER_SECOND * seconds;
  const heading = (TURN_DPS * seconds) % 360;
  const bounce = 0.3 * Math.sin(phase) + 0.08 * Math.sin(2 * phase + 1);
  return {
    acc: [0.12 * Math.cos(phase), 0.08 * Math.sin(phase / 2), 1 + bounce],
    gyro: [0, 0, TURN_DPS],
    mag: [20 * Math.cos(heading * RADIANS), -20 * Math.sin(heading * RADIANS), -44],
    heading,
    pressure: 101_325 - 12 * Math.sin(seconds / 20),
  };
}
