// A move from one `serve` to another, with the real command and workerd.

import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/cli.js";
import { serve } from "../support/served.js";
import { interval } from "../support/virtual-worker.js";
import { exported } from "./support.js";

test("an account moves to another Worker, which asks first once it is in use", async () => {
  const [old, fresh] = await Promise.all([serve({ zone: "Asia/Tokyo" }), serve()]);
  const [kept, deleted] = [
    interval("08:00", "09:00", 1000, { key: "\ufeffa" }),
    interval("10:00", "11:00", 5, { key: "b" }),
  ];
  await old.client.upload({ source: "\ufeffring", intervals: [kept, deleted] });
  await old.client.call("deleteSteps", { from: deleted.start, to: deleted.end });
  const path = join(scratchFolder(), "steps.backup");
  expect((await old.stepwire(["backup", path, "--json"])).json()).toMatchObject([{ intervals: 1, tombstones: 2 }]);
  expect(await old.stepwire(["backup", path])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--overwrite"),
  });

  expect((await fresh.stepwire(["restore", path, "--json"])).json()).toMatchObject([{ restored: 1, left: 0 }]);
  expect(await exported(fresh.client)).toBe(await exported(old.client));
  expect(await fresh.client.upload({ source: "\ufeffring", intervals: [deleted] })).toMatchObject({ deleted: 1 });
  expect(await fresh.stepwire(["restore", path])).toMatchObject({ code: 0, stderr: "" });

  await fresh.client.call("updateAccount", { goal: 500 });
  const asked = await fresh.stepwire(["restore", path]);
  expect([asked.code, asked.stderr]).toEqual([2, expect.stringMatching(/in use.*goal from 500 to 10000.*--yes/)]);
  expect((await fresh.stepwire(["restore", path, "--yes"])).code).toBe(0);
  expect(await fresh.client.call("account")).toMatchObject({ zone: "Asia/Tokyo", goal: 10_000 });
});
