// Checks the accessibility of a page in its current state, with axe-core.

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { expect } from "vitest";

const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

/** Every rule that is on by default: WCAG 2.1 A and AA, and best practices. */
export async function expectAccessible(page, state = "") {
  // The source is evaluated, because the page's content security policy forbids adding it as a script.
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(AXE);
  const violations = await page.evaluate(async () => {
    const found = await window.axe.run({ resultTypes: ["violations"], preload: false });
    return found.violations.flatMap(({ id, nodes }) =>
      nodes.map(({ html, failureSummary }) => ({ id, html, failureSummary })),
    );
  });
  expect(violations, state).toEqual([]);
}
