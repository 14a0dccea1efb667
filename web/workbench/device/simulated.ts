// The simulated device for a protocol file. The ring and the watch do not use the file, so they reveal its mistakes.

import type { Link } from "../../../devices/index.js";
import type { Protocol } from "../../../language/index.js";
import { ExampleDevice, SimulatedRing, SimulatedWatch } from "../../../simulators/devices/index.js";

const MOTION_PERIOD_MS = 100;
const STEPS_PER_SECOND = 1.8;
const WALK_SECONDS = 9;
const ROUND_SECONDS = 12;

/** A watch whose simulated wearer walks, and stands still now and then. */
function walkingWatch(): Link {
  const watch = new SimulatedWatch({ steps: 4321 });
  const link = watch.connect();
  let [ticks, steps] = [0, 0];
  const timer = setInterval(() => {
    const isWalking = ((ticks++ * MOTION_PERIOD_MS) / 1000) % ROUND_SECONDS < WALK_SECONDS;
    const before = steps;
    if (isWalking) steps += (STEPS_PER_SECOND * MOTION_PERIOD_MS) / 1000;
    const wave = (g: number, cyclesPerStep: number): number =>
      (isWalking ? g * Math.sin(2 * Math.PI * cyclesPerStep * steps) : 0) + 0.04 * (Math.random() - 0.5);
    watch.move({ x: wave(0.3, 0.5), y: 0.25 + wave(0.12, 1), z: -0.97 + wave(0.4, 1) });
    watch.walk(Math.floor(steps) - Math.floor(before));
  }, MOTION_PERIOD_MS);
  link.closed.then(() => clearInterval(timer));
  return link;
}

export function simulatedLink(protocol: Protocol): Link {
  if (protocol.name === "infinitime") return walkingWatch();
  return (protocol.name === "colmi-r02" ? new SimulatedRing() : new ExampleDevice(protocol)).connect();
}
