import { describe, expect, test } from "vitest";
import { DAY, MINUTE } from "../support/virtual-clock.js";
import { checkRandomOverlaps, newClient, spans } from "./overlaps.js";
import { importInto, ledgerDays } from "./support.js";

describe("a dry run gives the days that the ledger then shows", () => {
  test("for any overlaps, in any zone", () => checkRandomOverlaps(25));

  test("for an unbroken chain of overlaps, and for more seconds than a day of the ledger holds", async () => {
    const chain = Array.from({ length: 6000 }, (_, index) => [
      DAY + index * 7 * MINUTE,
      11 * MINUTE,
      1 + ((index * 37) % 90),
      "ab"[index % 2],
    ]);
    const seconds = Array.from({ length: 20_001 }, (_, index) => [index * 1000, 1000, 1]);
    const client = await newClient();
    const report = await importInto(client, spans([...seconds, ...chain, [2 * DAY, 28 * DAY, 900_000, "c"]]));
    expect([report.days["2025-03-28"], report.refused, report.sent < 7000]).toEqual([20_001, [], true]);
    expect(report.days).toEqual(await ledgerDays(client));
  });
});
