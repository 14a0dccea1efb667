// Listens to a device that has only a running count: a daily total, or a counter that wraps.

import { sleep } from "../../../common/index.js";
import { codecOf, type ReceivedFrame, type StepMapping } from "../../../language/index.js";
import { pollMs } from "../live.js";
import type { FileDevice, StepListener } from "./file-device.js";
import { countsOf } from "./mapping.js";

/** Some firmware resets its total just after it is read. A visit that reads once waits this long for that. */
const RESET_WAIT_MS = 1000;

export function countListener(
  { device, protocol, visit }: FileDevice,
  mapping: StepMapping & { kind: "total" | "counter" },
): StepListener {
  return {
    async listen(store, signal, onHeard) {
      const storeCounts = async (frames: readonly ReceivedFrame[], gap: boolean): Promise<void> => {
        for (const { steps } of countsOf(mapping, frames)) {
          if (mapping.kind === "counter") await store({ kind: "counter", steps, gap, wrapsAt: mapping.wrapsAt });
          else await store({ kind: "total", steps, gap });
          onHeard();
        }
      };
      const { request, stop } = codecOf(protocol, mapping.command).command;
      const needsPolling = request && stop === undefined;
      while (needsPolling) {
        await storeCounts((await device.send(mapping.command, {}, { signal })).frames, true);
        await sleep(pollMs(visit), signal);
      }
      for await (const frame of device.listen(mapping.command, { signal }))
        await storeCounts([frame], frame.gap === true);
    },
    finishSingleVisit: (_store, signal) => sleep(RESET_WAIT_MS, signal),
  };
}
