import { beforeAll, describe, expect, test } from "vitest";
import { seededRandom } from "../support/gait.js";
import { asJitteryStream } from "../support/recordings.js";
import { withoutShared } from "../support/shared.js";
import { load, scoreOn } from "./score.js";

describe.skipIf(withoutShared)("on real recordings", { timeout: 60_000 }, () => {
  let wrists;
  beforeAll(() => {
    wrists = load("pebble", "bangle");
  }, 60_000);

  test.each([
    ["as recorded", (recording) => recording],
    ["at 10 Hz with jitter", (recording) => ({ ...recording, ...asJitteryStream(recording, seededRandom(1)) })],
  ])("wrists, %s", (_, change) => {
    const { walks, meanError, medianError, falseStepsPerHour } = scoreOn(wrists.map(change));
    expect(walks).toBe(135);
    expect(meanError).toBeLessThan(3.5);
    expect(medianError).toBeLessThan(2.5);
    expect(falseStepsPerHour).toBeLessThan(30);
  });
});
