// Ten simulated boards, each streaming a quaternion at 100 Hz through the driver.

import { MetaWear } from "../../dist/devices/metawear/index.js";
import { SimulatedMetaMotion } from "../../dist/simulators/devices/index.js";

export const BOARDS = 10;
/** The heading makes one full turn in this time, so a sample's heading shows when the sample was taken. */
const TURN_MS = 3600;
const QUATERNION = 0x07;

/**
 * `onSample(sample, takenMs)` gets each sample's true time. Each board's clock is off by a different amount, up to 1%.
 */
export async function streamingBoards({ clock, intervalMs = () => 7.5, onSample = () => {} }) {
  const totals = { sent: 0, received: 0 };
  const running = [];
  for (let number = 0; number < BOARDS; number++) {
    const device = new SimulatedMetaMotion({
      model: number % 2 ? "rl" : "s",
      rateError: (number - 4.5) / 450,
      minIntervalMs: intervalMs(number),
      packetsPerEvent: 6,
      motion: (timeMs) => ({ heading: (360 * (timeMs % TURN_MS)) / TURN_MS }),
      loses: ([, register]) => {
        totals.sent += Number(register === QUATERNION);
        return false;
      },
      ...(clock && { clock }),
    });
    const board = await MetaWear.connect(device.connect());
    const stream = board.stream("quaternion");
    const loop = (async () => {
      for await (const sample of stream) {
        const phaseMs = (Math.atan2(sample.z, sample.w) / Math.PI) * TURN_MS;
        totals.received++;
        onSample(sample, phaseMs + TURN_MS * Math.round((sample.arrivalMs - phaseMs) / TURN_MS));
      }
    })();
    await stream.ready;
    running.push({ board, stream, loop });
  }
  /** Packets that a board sends after its stream has ended are counted as late, not as lost. */
  return async function stop() {
    await Promise.all(running.flatMap(({ board, loop }) => [board.close(), loop]));
    const sum = (of) => running.reduce((total, each) => total + of(each), 0);
    return {
      ...totals,
      reportedLost: sum(({ stream }) => stream.lost),
      late: sum(({ board }) => board.skipped.unasked),
    };
  };
}
