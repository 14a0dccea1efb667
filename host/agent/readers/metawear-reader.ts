// Reads a MetaWear board's step counter. The agent starts the counter, and leaves it running after disconnecting.

import { sleep, withSignals } from "../../../common/index.js";
import { MetaWear } from "../../../devices/metawear/index.js";
import { boardOf, TICK_MS } from "../../../devices/metawear/internal.js";
import { CountRecorder, POLL_MS } from "./count-recorder.js";
import { ignoreFailure, Reader, type Visit } from "./reader.js";

const WRAPS_AT = 2 ** 16;

export class MetaWearReader extends Reader {
  async visit(visit: Visit): Promise<void> {
    const options = { signal: visit.signal, reconnect: false, stopLeftovers: false };
    const board = await MetaWear.connect(this.connect, options);
    try {
      // A lost link ends the visit at once. The board may have restarted, and then its counter must be started again.
      const { ended } = await boardOf(board).session(visit.signal);
      await withSignals([visit.signal, ended], "Reading", (signal) => this.read(board, { ...visit, signal }));
    } finally {
      await board.close();
    }
  }

  private async read(board: MetaWear, { signal, stayConnected, onRead }: Visit): Promise<void> {
    const { clock, periodMs, onEvent } = this.context;
    const recorder = new CountRecorder(this.source, this.context);
    const ticks = (await boardOf(board).session(signal)).clock;
    const connectedMs = clock.uptimeMs();
    await board.startStepCounter({ signal });
    const resets = boardOf(board).stepCounter.resets;
    for (let reportAtMs = connectedMs; ; await sleep(Math.min(POLL_MS, periodMs), signal)) {
      const { value: steps } = await board.read("stepCounter", { signal });
      // The board's timer is read only when connecting, so the host's clock is used to advance the uptime.
      const uptimeMs = (ticks?.tick ?? 0) * TICK_MS + clock.uptimeMs() - connectedMs;
      const boot = ticks && { id: ticks.resetId, uptimeMs: Math.round(uptimeMs), wrapsAtMs: 2 ** 32 * TICK_MS, resets };
      recorder.record({ kind: "counter", steps, gap: true, wrapsAt: WRAPS_AT, boot });
      if (clock.uptimeMs() < reportAtMs) continue;
      reportAtMs = clock.uptimeMs() + periodMs;
      onEvent({ type: "read", source: this.source, ...recorder.summary() });
      this.recordHeartbeat((await ignoreFailure(board.read("battery", { signal }), signal))?.percent);
      onRead();
      if (!stayConnected) return;
    }
  }
}
