import { resolve } from "node:path";
import envPaths from "env-paths";
import { SyncClient } from "../../sync/index.js";
import { requireLogin } from "../login.js";
import type { CommonOptions } from "./output.js";

export interface DataOptions extends CommonOptions {
  readonly data?: string;
}

export function dataFolder({ data }: DataOptions): string {
  return data === undefined ? envPaths("stepwire", { suffix: "" }).data : resolve(data);
}

/** A client for the Worker that the user is logged in to. */
export function clientFor(options: DataOptions): SyncClient {
  return new SyncClient(requireLogin(dataFolder(options)));
}
