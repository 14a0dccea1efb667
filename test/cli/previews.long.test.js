// What the verbs "delete" and "account" show before they change anything.

import { expect, test } from "vitest";
import { serve, serveHandler, userOf } from "../support/served.js";
import { interval } from "../support/virtual-worker.js";

const DAILY_TOTALS = { source: "csv", intervals: [interval("2025-06-04T00:00:00Z", "2025-06-05T00:00:00Z", 4800)] };
const JUNE_4 = ["--from", "2025-06-04", "--to", "2025-06-04"];

test("a new zone and a deletion show their days and steps first, and a dry run changes nothing", async () => {
  const { client, stepwire } = await serve();
  await client.upload(DAILY_TOTALS);
  const tried = await stepwire(["account", "--zone", "Asia/Tokyo", "--goal", "5", "--dry-run", "--json"]);
  expect(JSON.parse(tried.stdout)).toEqual({ steps: 1800, days: [{ date: "2025-06-04", steps: 1800 }] });
  expect(await client.call("account")).toMatchObject({ zone: "UTC", goal: 10_000 });
  const moved = await stepwire(["account", "--zone", "Asia/Tokyo"]);
  expect(moved).toMatchObject({ code: 0, stderr: expect.stringContaining("moves 1,800 steps from 1 day") });

  const preview = `2025-06-04  3,000
2025-06-05  1,800
This would delete 4,800 steps on 2 days, in 1 interval.
That includes steps of 2025-06-05, because an interval is always deleted whole.
`;
  expect((await stepwire(["delete", ...JUNE_4, "--dry-run", "--yes"])).stdout).toBe(`${preview}Nothing was deleted.\n`);
  expect(await stepwire(["delete", ...JUNE_4])).toMatchObject({ code: 2, stderr: expect.stringContaining(preview) });
  expect((await client.steps({ from: "2025-06-04", to: "2025-06-05" })).total).toBe(4800);
});

test("a dry run asks a Worker without previews for nothing else, and fails", async () => {
  const methods = [];
  const url = await serveHandler((request) => {
    methods.push(request.method);
    const problem = { title: "Not Found", status: 404, detail: "There is no such route.", code: "NOT_FOUND" };
    return Response.json(problem, { status: 404 });
  });
  const { code, stderr } = await userOf(url, "a-token").stepwire(["delete", "--account", "--dry-run", "--yes"]);
  expect([code, methods]).toEqual([1, ["GET"]]);
  expect(stderr).toMatch(/too old/);
});
