import { beforeAll, describe, expect, test } from "vitest";
import { StepCounter } from "../../dist/processors/index.js";
import { seededRandom } from "../support/gait.js";
import { asJitteryStream, loadRecording, manifest, score } from "../support/recordings.js";
import { withoutShared } from "../support/shared.js";

function scoreOn(recordings) {
  const counted = (recording) => {
    const counter = new StepCounter();
    const steps = counter.push(recording.axes, recording.timesMs).count + counter.flush().count;
    return { ...recording, steps };
  };
  return score(recordings.map(counted));
}

const load = (...sets) =>
  manifest()
    .filter(({ set }) => sets.includes(set))
    .map(loadRecording);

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

  test("phones", () => {
    const { walks, meanError } = scoreOn(load("oxford"));
    expect(walks).toBe(32);
    expect(meanError).toBeLessThan(2.5);
  });
});
