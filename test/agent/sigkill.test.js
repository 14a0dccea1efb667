import { test } from "vitest";
import { killDuringSyncs } from "./sigkill.js";

test("no step is lost or doubled when the agent and then workerd are killed during a sync", () =>
  killDuringSyncs({ count: 2, seed: 4 }));
