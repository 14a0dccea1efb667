// `npm run accuracy`: runs the step counter on the recordings in ../shared. "--each" prints every recording's count.

import { StepCounter } from "../../dist/processors/index.js";
import { seededRandom } from "../../test/support/gait.js";
import { asJitteryStream, loadRecording, manifest, score } from "../../test/support/recordings.js";
import { withoutShared } from "../../test/support/shared.js";
import { printTable } from "../support/table.js";

if (withoutShared) {
  console.error(
    "The recordings are other people's, and are not in this repository. They belong in ../shared/recordings.",
  );
  process.exit(1);
}

function counted(recording) {
  const counter = new StepCounter();
  counter.push(recording.axes, recording.timesMs);
  counter.flush();
  return { ...recording, steps: counter.steps };
}

function rowOf(title, results) {
  const { walks, meanError, medianError, worstError, idleHours, falseStepsPerHour } = score(results);
  const errors = [meanError, medianError, worstError].map((error) => `${error.toFixed(1)}%`);
  const idle = idleHours > 0 ? [idleHours.toFixed(2), falseStepsPerHour.toFixed(0)] : [undefined, undefined];
  return [title, String(walks), ...errors, ...idle];
}

const results = manifest().map((entry) => counted(loadRecording(entry)));
const of = (...sets) => results.filter(({ set }) => sets.includes(set));
const random = seededRandom(1);
const jittery = of("pebble", "bangle").map((wrist) => counted({ ...wrist, ...asJitteryStream(wrist, random) }));

printTable("Steps counted against true steps. All but sensorwatch are the set that the counter was tuned on.", [
  ["Recordings", "Walks", "Mean error", "Median", "Worst", "Hours without steps", "False steps an hour"],
  rowOf("wrist (pebble and bangle)", of("pebble", "bangle")),
  rowOf("pebble alone", of("pebble")),
  rowOf("bangle alone", of("bangle")),
  rowOf("wrist, resampled to 10 Hz with jitter", jittery),
  rowOf("phones (oxford)", of("oxford")),
  rowOf("sensorwatch, not tuned on", of("sensorwatch")),
]);

const each = process.argv.includes("--each");
const listed = results.filter(({ kind }) => each || kind === "mixed");
printTable(each ? "Each recording" : "A few steps among other activity", [
  ["Recording", "True", "Counted"],
  ...listed.map(({ file, true_steps, steps }) => [file, String(true_steps), String(steps)]),
]);
