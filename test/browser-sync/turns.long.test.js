import { describe, test } from "vitest";
import { checkTurns, FAMILIES } from "./turns.js";

const SEEDS = Array.from({ length: Number(process.env.TURN_SEEDS ?? 30) }, (_, index) => 100 + index);

describe.each(Object.keys(FAMILIES))("a browser and an agent that take turns on %s", (kind) => {
  test.each(SEEDS)("make the ledger of an agent alone, with seed %i", (seed) => checkTurns(kind, seed));
});
