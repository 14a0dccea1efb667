import { SyncClient } from "../../sync/index.js";
import { requireLogin } from "../login.js";
import { type DataOptions, dataFolder } from "./data-folder.js";

export function clientFor(options: DataOptions): SyncClient {
  return new SyncClient(requireLogin(dataFolder(options)));
}
