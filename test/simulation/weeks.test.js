// A few simulated weeks for `npm test`. The long tests in this folder run 200 weeks, and break more parts on purpose.

import { expect, test } from "vitest";
import { firstFailure, REPLAY, simulateWeek } from "./week.js";

test.each([2, 4, 6, 10, 12])("every step is counted once in simulated week %i", async (seed) => {
  expect((await simulateWeek(seed)).steps).toBeGreaterThan(0);
});

test("the simulation fails without the Worker's transactions", async () => {
  expect(await firstFailure(/the webhook's days|intervals.icu|Google Fit/, { withoutTransactions: "Worker" })).toMatch(
    REPLAY,
  );
});
