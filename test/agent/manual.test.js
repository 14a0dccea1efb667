import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ENDPOINTS } from "../../dist/sync/endpoints.js";
import { runExamples } from "../support/docs.js";
import { serve } from "../support/served.js";

test("the README's examples run", () => runExamples("README.md"));

// The account has no steps while the page's webhook exists, so nothing is sent to its address.
test.each(["agent", "api", "destinations", "ledger"])("the examples of docs/%s.md run", async (page) => {
  await runExamples(`docs/${page}.md`, { env: { ...(await serve()).login, TZ: "UTC" } });
});

test("docs/api.md lists every route with its operation", () => {
  const page = readFileSync(new URL("../../docs/api.md", import.meta.url), "utf8");
  const listed = [...page.matchAll(/^\| `([A-Z]+ \S+)` +\| `(\w+)`/gm)].map(([, route, name]) => [name, route]);
  expect(listed).toEqual(Object.entries(ENDPOINTS).map(([name, { route }]) => [name, route]));
});
