// A check that cannot fail proves nothing. These tests break the code on purpose, and expect the simulation to fail.

import { expect, onTestFinished, test, vi } from "vitest";
import { firstFailure, REPLAY } from "./week.js";

const sabotage = vi.hoisted(() => ({ deduplication: false }));

// The ledger recognises a repeated interval in two ways, by its key and by the overlap, so both must be disabled.
vi.mock("../../sync/credit.ts", async (importOriginal) => {
  const real = await importOriginal();
  const unless = (sound) => (reports) => (sabotage.deduplication ? reports : sound(reports));
  return { ...real, credit: unless(real.credit), pool: unless(real.pool) };
});

test("the simulation fails if the ledger takes a repeated interval for a new one", async () => {
  const { DayRow } = await import("../../worker/ledger/day-rows.ts");
  const { add } = DayRow.prototype;
  let copies = 0;
  const spies = [
    vi.spyOn(DayRow.prototype, "versionOf").mockReturnValue(undefined),
    vi.spyOn(DayRow.prototype, "add").mockImplementation(function (entry) {
      add.call(this, { ...entry, key: `copy ${copies++}` });
    }),
  ];
  sabotage.deduplication = true;
  onTestFinished(() => {
    sabotage.deduplication = false;
    for (const spy of spies) spy.mockRestore();
  });
  expect(await firstFailure(/the ledger's steps of the/)).toMatch(REPLAY);
});

test("the simulation fails without the agent's transactions", async () => {
  expect(await firstFailure(/the ledger's steps of the/, { withoutTransactions: "agent" })).toMatch(REPLAY);
});
