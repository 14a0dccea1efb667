import { StepCounter } from "stepwire/processors";
import { loadRecording, manifest, score } from "../support/recordings.js";

export function scoreOn(recordings) {
  const counted = (recording) => {
    const counter = new StepCounter();
    const steps = counter.push(recording.axes, recording.timesMs).count + counter.flush().count;
    return { ...recording, steps };
  };
  return score(recordings.map(counted));
}

export const load = (...sets) =>
  manifest()
    .filter(({ set }) => sets.includes(set))
    .map(loadRecording);
