// A simulated Apple Health export of any size, written as a stream.

import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";

const START_MS = Date.UTC(2016, 0, 1);
const SLOT_MS = 5 * 60_000;
const OTHERS = ["HeartRate", "ActiveEnergyBurned", "BasalEnergyBurned", "DistanceWalkingRunning"];

const time = (ms) => `${new Date(ms).toISOString().slice(0, 19).replace("T", " ")} +0000`;

function record(type, device, startMs, lengthMs, value) {
  const [start, end] = [time(startMs), time(startMs + lengthMs)];
  const address = (startMs / 1000).toString(16);
  const description = `&lt;&lt;HKDevice: 0x2${address}&gt;, name:${device}, manufacturer:Apple Inc., model:${device}, hardware:Simulated1,1, software:17.1&gt;`;
  return ` <Record type="HKQuantityTypeIdentifier${type}" sourceName="Simulated ${device}" sourceVersion="17.1" device="${description}" unit="count" creationDate="${end}" startDate="${start}" endDate="${end}" value="${value}"/>\n`;
}

/**
 * Every five minutes a watch records a walk, and a phone records the same walk with slightly fewer steps. The other
 * records are not steps. `onlySteps` leaves them out, and makes walks five times as frequent.
 * Resolves to the correct total.
 */
export async function writeAppleExport(path, bytes, { onlySteps = false } = {}) {
  const slotMs = onlySteps ? SLOT_MS / 5 : SLOT_MS;
  let total = 0;
  function* pieces() {
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE HealthData [\n<!ELEMENT Record EMPTY>\n]>\n<HealthData locale="en_US">\n';
    for (let [written, slot] = [0, 0]; written < bytes; ) {
      let text = "";
      for (; text.length < 1 << 16; slot++) {
        const [ms, steps] = [START_MS + slot * slotMs, 20 + ((slot * 37) % 80)];
        total += steps;
        text +=
          record("StepCount", "Watch", ms, 50_000, steps) + record("StepCount", "iPhone", ms + 3000, 50_000, steps - 5);
        if (!onlySteps) for (const type of [...OTHERS, ...OTHERS]) text += record(type, "Watch", ms, 1000, steps / 7);
      }
      written += text.length;
      yield text;
    }
    yield "</HealthData>\n";
  }
  await pipeline(pieces(), createWriteStream(path));
  return total;
}
