import { test } from "vitest";
import { checkCost, checkRandomChanges, SHAPE_NAMES } from "./chain-checks.js";
import { checkLongChain, checkRandomUploads } from "./scaled-checks.js";

test("any uploads, in any order and repeated, give the plain model's totals, which add up in every zone", () =>
  checkRandomUploads(60));

test("a webhook is sent only the days that an interval can change, at the end of a year of overlaps", () =>
  checkLongChain(365));

test.each(SHAPE_NAMES)("a query of ten years of %s costs the rows of one of 200 days", (shape) =>
  checkCost(shape, 200, 3653),
);

test.each(Array.from({ length: 10 }, (_, index) => index + 2))(
  "random changes to a chained history give the plain model's totals: seed %i",
  (seed) => checkRandomChanges(seed, { days: 50, changes: 14 }),
);
