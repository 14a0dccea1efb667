import { test } from "vitest";
import { checkLongChain, checkRandomUploads } from "./scaled-checks.js";

test("any uploads, in any order and repeated, give the plain model's totals, which add up in every zone", () =>
  checkRandomUploads(60));

test("a webhook is sent only the days that an interval can change, at the end of a year of overlaps", () =>
  checkLongChain(365));
