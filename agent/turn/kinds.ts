// The devices that a browser can read: those that keep a history, and whose login needs nothing that browsers lack.

import { servicesOf } from "../../devices/internal.js";
import { type Reader, readers } from "../../devices/wearables/index.js";
import { BANGLE_SERVICE, bandServices, mappingOf, protocolReader } from "../../devices/wearables/internal.js";
import { modelOf, Protocol, type StepMapping } from "../../language/index.js";
import ringFile from "../../protocols/colmi-r02.json" with { type: "json" };
import type { TurnDevice } from "./turn.js";

export interface TurnKind extends Pick<TurnDevice, "reader" | "firstReadDays"> {
  /** A page can reach only the services that it has named. */
  readonly services: readonly string[];
}

/** Call one for each turn, because a ring's reader remembers which days it has read. The keys are stored in browsers. */
export const TURN_KINDS = {
  "colmi-r02": (): TurnKind => {
    const protocol = Protocol.parse(ringFile);
    const reader = protocolReader(protocol, mappingOf(protocol) as StepMapping);
    return { reader, services: servicesOf(modelOf(protocol)).map(({ uuid }) => uuid), firstReadDays: 8 };
  },
  huami: (): TurnKind => ({ reader: readers.huami as Reader, services: bandServices(), firstReadDays: 100 }),
  banglejs: (): TurnKind => ({ reader: readers.banglejs as Reader, services: [BANGLE_SERVICE], firstReadDays: 100 }),
} as const;

export type TurnKindName = keyof typeof TURN_KINDS;
