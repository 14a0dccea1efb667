// Reads a MetaWear board's step counter. It starts the counter, and leaves it running after disconnecting.

import { sleep, withSignals } from "../../common/index.js";
import { MetaWear } from "../metawear/index.js";
import { boardOf, SERVICE, TICK_MS } from "../metawear/internal.js";
import { connectOn, ignoreFailure } from "./conversation.js";
import { pollMs, readLive, type Store } from "./live.js";
import type { Reader, Reading, Visit } from "./reader.js";

const WRAPS_AT = 2 ** 16;

async function* readBoard(board: MetaWear, visit: Visit): AsyncGenerator<Reading> {
  const { ended, clock: ticks } = await boardOf(board).session(visit.signal);
  const connectedMs = visit.uptimeMs();
  await board.startStepCounter({ signal: visit.signal });
  const { resets } = boardOf(board).stepCounter;
  const poll = async (store: Store, signal: AbortSignal, onHeard: () => void): Promise<void> => {
    for (; ; await sleep(pollMs(visit), signal)) {
      const { value: steps } = await board.read("stepCounter", { signal });
      // The board's timer is read only when connecting, so the host's clock is used to advance the uptime.
      const uptimeMs = Math.round((ticks?.tick ?? 0) * TICK_MS + visit.uptimeMs() - connectedMs);
      const boot = ticks && { id: ticks.resetId, uptimeMs, wrapsAtMs: 2 ** 32 * TICK_MS, resets };
      await store({ kind: "counter", steps, wrapsAt: WRAPS_AT, boot });
      onHeard();
    }
  };
  yield* readLive(
    {
      // A lost link ends the visit at once. The board may have restarted, and then its counter must be started again.
      listen: (store, signal, onHeard) => withSignals([signal, ended], "Reading", (both) => poll(store, both, onHeard)),
      async *report(signal) {
        yield { kind: "battery", percent: (await ignoreFailure(board.read("battery", { signal }), signal))?.percent };
      },
    },
    visit,
  );
}

export const metawear: Reader = {
  name: "metawear",
  description: "MetaWear and MetaMotion boards",
  // A board's name can be changed.
  services: [SERVICE],
  kind: "counter",
  async *read(visit) {
    const options = { signal: visit.signal, reconnect: false, stopLeftovers: false };
    const board = await MetaWear.connect(connectOn(visit), options);
    try {
      yield* readBoard(board, visit);
    } finally {
      await board.close();
    }
  },
};
