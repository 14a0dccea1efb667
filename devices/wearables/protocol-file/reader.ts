// The reader of any device whose protocol file has `steps`.

import { sleep } from "../../../common/index.js";
import { modelOf, type Protocol, type StepMapping } from "../../../language/index.js";
import { GattLink } from "../../gatt-link.js";
import type { Link } from "../../link.js";
import { deviceOn } from "../conversation.js";
import { readLive } from "../live.js";
import type { Reader, ReadingKind } from "../reader.js";
import { countListener } from "./counts.js";
import { FileDevice, type Hooks, type StepListener } from "./file-device.js";
import { History } from "./history.js";
import { MotionListener } from "./motion.js";
import { WorkoutListener } from "./workouts.js";

export type { Hooks };

/** Prefers the device's own count, because streaming acceleration uses far more battery. */
export function mappingOf(protocol: Protocol, kind?: ReadingKind): StepMapping | undefined {
  const { steps } = modelOf(protocol);
  if (kind !== undefined) return steps.find((mapping) => mapping.kind === kind);
  return steps.find((mapping) => mapping.kind !== "acceleration") ?? steps[0];
}

function listenerOf(file: FileDevice, mapping: Exclude<StepMapping, { kind: "buckets" }>): StepListener {
  if (mapping.kind === "acceleration") return new MotionListener(file, mapping);
  return mapping.kind === "workout" ? new WorkoutListener(file) : countListener(file, mapping);
}

/** False for a simulator, a capture or a socket, and for a link of the user's own that does not say what it is. */
function isBluetooth(link: Link): boolean {
  return link instanceof GattLink || link.identity?.startsWith("ble:") === true;
}

/** Make one for each device, because it remembers which days it has read. */
export function protocolReader(protocol: Protocol, mapping: StepMapping, hooks: Hooks = {}): Reader {
  const history = new History(hooks);
  return {
    name: protocol.name ?? "",
    deviceNames: protocol.deviceNames,
    services: modelOf(protocol).advertisedServices,
    bondNames: modelOf(protocol).bondNames,
    kind: mapping.kind,
    canSetClock: modelOf(protocol).clock.set !== undefined,
    async *read(visit) {
      if (mapping.settleMs && isBluetooth(visit.link)) await sleep(mapping.settleMs, visit.signal);
      const device = deviceOn(protocol, visit, { onConnect: async (turn) => hooks.login?.(turn) });
      const file = new FileDevice(device, protocol, visit);
      try {
        if (mapping.kind === "buckets") return yield* history.read(file, mapping);
        // This logs in, which may take longer than a count may.
        await device.exclusive(async () => {}, { signal: visit.signal });
        yield* readLive(file.asLiveDevice(listenerOf(file, mapping)), visit);
      } finally {
        await device.close();
      }
    },
  };
}
