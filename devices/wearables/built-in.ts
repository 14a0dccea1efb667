import { banglejs } from "./banglejs/reader.js";
import { huami, zeppOs } from "./huami/index.js";
import { metawear } from "./metawear.js";
import { moyoung } from "./moyoung.js";
import type { Reader } from "./reader.js";

/** The readers that are written in code, by the name that `protocol` takes in agent.json. */
export const readers: Readonly<Record<string, Reader>> = {
  banglejs,
  huami,
  "zepp-os": zeppOs,
  metawear,
  moyoung,
};
