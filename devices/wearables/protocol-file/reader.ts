// The reader of any device whose protocol file has `steps`.

import { modelOf, type Protocol, type StepMapping } from "../../../language/index.js";
import { deviceOn } from "../conversation.js";
import { readLive } from "../live.js";
import type { Reader, ReadingKind } from "../reader.js";
import { countListener } from "./counts.js";
import { FileDevice, type Hooks } from "./file-device.js";
import { History } from "./history.js";
import { MotionListener } from "./motion.js";

export type { Hooks };

/** Prefers the device's own count, because streaming acceleration uses far more battery. */
export function mappingOf(protocol: Protocol, kind?: ReadingKind): StepMapping | undefined {
  const { steps } = modelOf(protocol);
  if (kind !== undefined) return steps.find((mapping) => mapping.kind === kind);
  return steps.find((mapping) => mapping.kind !== "acceleration") ?? steps[0];
}

/** Make one for each device, because it remembers which days it has read. */
export function protocolReader(protocol: Protocol, mapping: StepMapping, hooks: Hooks = {}): Reader {
  const history = new History(hooks);
  return {
    name: protocol.name ?? "",
    deviceNames: protocol.deviceNames,
    kind: mapping.kind,
    canSetClock: modelOf(protocol).clock.set !== undefined,
    async *read(visit) {
      const device = deviceOn(protocol, visit, { onConnect: async (turn) => hooks.login?.(turn) });
      const file = new FileDevice(device, protocol, visit);
      try {
        if (mapping.kind === "buckets") return yield* history.read(file, mapping);
        // This logs in, which may take longer than a count may.
        await device.exclusive(async () => {}, { signal: visit.signal });
        const listener =
          mapping.kind === "acceleration" ? new MotionListener(file, mapping) : countListener(file, mapping);
        yield* readLive(file.asLiveDevice(listener), visit);
      } finally {
        await device.close();
      }
    },
  };
}
