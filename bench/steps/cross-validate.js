// How much the step counter's accuracy depends on the exact values of its constants.
//
// The core is compiled with those constants as variables, and run under many random settings. The recordings are divided
// into folds, and those of one sitting (a recording session) stay together. Each fold is counted with the random
// setting that did best on the other folds.

import { readFileSync } from "node:fs";
import asc from "assemblyscript/asc";
import * as map from "../../dist/bindings/generated/memory.js";
import InlineTransform from "../../scripts/inline-transform.js";
import { seededRandom } from "../../test/support/gait.js";
import { loadRecording, manifest, score } from "../../test/support/recordings.js";
import { printTable } from "../support/table.js";

const SETTINGS = 200;
const FOLDS = 5;
/** Each constant is multiplied or divided by a factor of up to this value. */
const SPREAD = 1.4;
const TUNED_FILES = ["evidence", "gait"];
const TUNED_CONSTANT = /^const (?!IMPOSSIBLE|USUAL_STRIDE)(\w+): f32/gm;

async function compileWithVariables() {
  const sources = new Map();
  let entry = 'export { countSteps } from "./steps/index";\n';
  for (const file of TUNED_FILES) {
    const source = readFileSync(`assembly/steps/${file}.ts`, "utf8");
    sources.set(`assembly/steps/${file}.ts`, source.replace(TUNED_CONSTANT, "export let $1: f32"));
    entry += `export { ${[...source.matchAll(TUNED_CONSTANT)].map(([, name]) => name)} } from "./steps/${file}";\n`;
  }
  sources.set("assembly/index.ts", entry);
  let wasm;
  const { error } = await asc.main([], {
    stderr: process.stderr,
    transforms: [InlineTransform],
    readFile: (path) => sources.get(path.replace(/^\.\//, "")) ?? readFileSync(path, "utf8"),
    writeFile: (_, bytes) => {
      wasm = bytes;
    },
  });
  if (error) throw error;
  return (await WebAssembly.instantiate(wasm, { env: { abort: process.abort } })).instance.exports;
}

const { memory, countSteps, ...variables } = await compileWithVariables();

function stepsIn({ axes, timesMs }) {
  new Uint8Array(memory.buffer, map.STEP_STATE, map.STEP_STATE_BYTES).fill(0);
  let steps = 0;
  for (let start = 0; start < timesMs.length; start += map.STEP_BLOCK_SAMPLES) {
    const part = (column) => column.subarray(start, start + map.STEP_BLOCK_SAMPLES);
    new Float64Array(memory.buffer, map.STEP_SAMPLE_TIMES).set(part(timesMs));
    for (const [axis, column] of axes.entries()) {
      new Float32Array(memory.buffer, map.STEP_AXES + axis * map.STEP_AXIS_BYTES).set(part(column));
    }
    steps += countSteps(part(timesMs).length, false);
  }
  return steps + countSteps(0, true);
}

/** Wearers are seldom named, but recordings from one sitting have names that differ only in a last number. */
const sittingOf = ({ file }) => /(pbl|temp)_\d+/.exec(file)?.[0] ?? file.replace(/(_\d+)?\.csv\.gz$/, "");

function figuresOf(results) {
  const wrist = score(results.filter(({ set }) => set !== "oxford"));
  const phones = score(results.filter(({ set }) => set === "oxford"));
  return [wrist.meanError, wrist.medianError, wrist.falseStepsPerHour, phones.meanError];
}

/** One percent of error on the wrist weighs as much as 40 false steps an hour, or 2.5% on phones. */
function lossOf(results) {
  const [wristError, , falseSteps, phoneError] = figuresOf(results);
  return wristError + falseSteps / 40 + phoneError / 2.5;
}

const recordings = manifest()
  .filter(({ set }) => set !== "sensorwatch")
  .map(loadRecording);
const sittings = [...new Set(recordings.map(sittingOf))];
const countAll = () =>
  recordings.map((one) => ({ ...one, steps: stepsIn(one), fold: sittings.indexOf(sittingOf(one)) % FOLDS }));

const shipped = countAll();
const constants = Object.values(variables).map((variable) => ({ variable, value: variable.value }));
const random = seededRandom(1);
const trials = Array.from({ length: SETTINGS }, () => {
  for (const { variable, value } of constants) variable.value = value * SPREAD ** (2 * random() - 1);
  return countAll();
});

const heldOut = Array.from({ length: FOLDS }, (_, heldFold) => {
  const losses = trials.map((results) => lossOf(results.filter(({ fold }) => fold !== heldFold)));
  return trials[losses.indexOf(Math.min(...losses))].filter(({ fold }) => fold === heldFold);
}).flat();
const middling = trials.toSorted((a, b) => lossOf(a) - lossOf(b))[SETTINGS / 2];

printTable(
  `${SETTINGS} settings of ${constants.length} constants, over ${sittings.length} sittings in ${FOLDS} folds`,
  [
    ["Constants", "Wrist, mean %", "Wrist, median %", "False steps an hour", "Phones, mean %"],
    ["as shipped", ...figuresOf(shipped)],
    ["chosen on the other folds", ...figuresOf(heldOut)],
    ["the middling random setting", ...figuresOf(middling)],
  ],
);
