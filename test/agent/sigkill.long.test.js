import { test } from "vitest";
import { killDuringSyncs } from "./sigkill.js";

test(
  "no step is lost or doubled when the agent and workerd are killed 50 times during a sync",
  { timeout: 280_000 },
  () => killDuringSyncs({ count: 50, seed: 1 }),
);
