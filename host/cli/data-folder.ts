import { resolve } from "node:path";
import envPaths from "env-paths";
import type { CommonOptions } from "./output.js";

export interface DataOptions extends CommonOptions {
  readonly data?: string;
}

export function dataFolder({ data }: DataOptions): string {
  return data === undefined ? envPaths("stepwire", { suffix: "" }).data : resolve(data);
}
