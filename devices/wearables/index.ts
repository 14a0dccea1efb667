// stepwire/wearables: the interface of readers, and the readers that are written in code.

import { metawear } from "./metawear.js";
import type { Reader } from "./reader.js";

export type { Bucket, LocalTime, Reader, Reading, Visit } from "./reader.js";

/** By the name that `protocol` takes in agent.json. */
export const readers: Readonly<Record<string, Reader>> = { metawear };
