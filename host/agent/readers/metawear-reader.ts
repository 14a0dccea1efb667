// A MetaWear board's step counter. The agent starts it, and leaves it counting when it goes.

import { sleep, withSignals } from "../../../common/index.js";
import { MetaWear } from "../../../devices/metawear/index.js";
import { boardOf, TICK_MS } from "../../../devices/metawear/internal.js";
import type { AgentDevice } from "../devices.js";
import { Counts, POLL_MS } from "./count-recorder.js";
import { connectorOf, heard, optional, type ReaderParts, type Source, type Visit } from "./reader.js";

const WRAPS_AT = 2 ** 16;

export class BoardReader implements Source {
  readonly source: string;
  private lastHeard: number | undefined;

  constructor(
    private readonly setup: AgentDevice,
    private readonly parts: ReaderParts,
  ) {
    this.source = setup.source;
  }

  async visit(visit: Visit): Promise<void> {
    const options = { signal: visit.signal, reconnect: false, stopLeftovers: false };
    const board = await MetaWear.connect(connectorOf(this.setup), options);
    try {
      // A lost link ends the visit at once. The board may have restarted, and counts nothing until it is told to again.
      const { ended } = await boardOf(board).session(visit.signal);
      await withSignals([visit.signal, ended], "Reading", (signal) => this.read(board, { ...visit, signal }));
    } finally {
      await board.close();
    }
  }

  private async read(board: MetaWear, { signal, stay, onRead }: Visit): Promise<void> {
    const { clock, periodMs, report } = this.parts;
    const counts = new Counts(this.source, this.parts);
    const ticks = (await boardOf(board).session(signal)).clock;
    const connectedMs = clock.uptimeMs();
    await board.startStepCounter({ signal });
    const resets = boardOf(board).stepCounter.mark?.resets;
    for (let dueMs = connectedMs; ; await sleep(Math.min(POLL_MS, periodMs), signal)) {
      const { value: steps } = await board.read("stepCounter", { signal });
      const uptimeMs = (ticks?.tick ?? 0) * TICK_MS + clock.uptimeMs() - connectedMs;
      const boot = ticks && { id: ticks.resetId, uptimeMs: Math.round(uptimeMs), wrapsAtMs: 2 ** 32 * TICK_MS, resets };
      counts.keep({ kind: "counter", steps, gap: true, wrapsAt: WRAPS_AT, boot });
      if (clock.uptimeMs() < dueMs) continue;
      dueMs = clock.uptimeMs() + periodMs;
      report({ type: "read", source: this.source, ...counts.summary });
      const battery = (await optional(board.read("battery", { signal }), signal))?.percent;
      this.lastHeard = this.parts.journal.add(this.source, heard(battery), this.lastHeard);
      onRead();
      if (!stay) return;
    }
  }
}
