import { describe, expect, test } from "vitest";
import { Pipeline } from "../../dist/processors/index.js";
import { sharedJson, withoutShared } from "../support/shared.js";

const vectors = sharedJson("vectors/metawear.json")?.behaviour ?? [{ id: "every vector" }];

/** What each input gives, or null. */
function outputsOf({ type, config, input, inputTimesMs }, numbers) {
  const chain = [type, ...Object.entries(config).map(([key, value]) => `${key}=${value}`)].join(" ");
  const { columns, index } = Pipeline.parse(chain, { numbers }).push([input], { timesMs: inputTimesMs });
  return input.map((_, sample) => columns[0][index.indexOf(sample)] ?? null);
}

describe.skipIf(withoutShared)("what MetaWear boards are expected to give", () => {
  test.each(vectors.map((vector) => [vector.id, vector]))("%s", (_, vector) => {
    expect(outputsOf(vector, "int16")).toEqual(vector.output);
    // Floats differ only by keeping the fraction.
    expect(outputsOf(vector, "float").map((value) => value && Math.trunc(value))).toEqual(vector.output);
  });
});
