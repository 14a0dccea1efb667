// Rejects the stages that the host can run but a board cannot.

import { type Fail, quote } from "../../../common/index.js";
import type { Stage } from "../../../processors/internal.js";
import { type BoardInfo, firmwareAtLeast, moduleOf } from "../info.js";
import { Module } from "../registers.js";
import { MULTI_COMPARATOR_FIRMWARE, SCALAR_BYTES_MAX, VECTOR_MATH_FIRMWARE } from "./codes.js";
import { lengthOf, movesBytes, type NamedShape, PAYLOAD_BYTES_MAX, type Shape } from "./shape.js";

const SAMPLE_BYTES_MAX = 16;
const REFERENCE_BYTES_MAX = 12;
const RSS_CHANNELS_MAX = 8;
/** On firmware 1.7.2, the vendor got no output from `peak`, and could not confirm `width` or `area`. */
const UNVERIFIED_PULSE_FIRMWARE = "1.7.0";

type Requirement = readonly [what: string, firmwareOrRevision: string | number];

/** The firmware version or module revision that the stage needs, if the first firmware cannot run it. */
function requirementOf(stage: Stage, input: Shape): Requirement | undefined {
  const isVector = input.cells.length > 1;
  switch (stage.type) {
    case "accounter":
    case "highPass":
    case "packer":
      return [stage.type, 2];
    case "average":
      return isVector ? ["an average of several channels", 2] : undefined;
    case "buffer":
      return [stage.type, VECTOR_MATH_FIRMWARE];
    case "comparator":
      if (stage.mode !== "absolute") return [`mode=${stage.mode}`, MULTI_COMPARATOR_FIRMWARE];
      return stage.references.length > 1 ? ["more than one reference", MULTI_COMPARATOR_FIRMWARE] : undefined;
    case "fuser":
      return [stage.type, 3];
    case "math":
      if (stage.operation === "constant") return ["operation=constant", VECTOR_MATH_FIRMWARE];
      return isVector ? ["math on several channels", VECTOR_MATH_FIRMWARE] : undefined;
    case "sample":
      return lengthOf(input) > SCALAR_BYTES_MAX ? ["a delay of more than 4 bytes a sample", 2] : undefined;
    case "time":
      return isVector ? ["time on several channels", 1] : undefined;
    default:
      return undefined;
  }
}

function checkFirmware(info: BoardInfo, stage: Stage, input: Shape, fail: Fail): void {
  const [what, need] = requirementOf(stage, input) ?? [];
  const has = `This board has firmware ${quote(info.firmware)}`;
  const advice = "Update it, or run the stage on the host.";
  if (typeof need === "string" && !firmwareAtLeast(info, need))
    fail(`${what} needs firmware ${need}. ${has}. ${advice}`);
  const { revision } = moduleOf(info, Module.Processors);
  if (typeof need === "number" && revision < need) {
    fail(`${what} needs revision ${need} of the processors. ${has}, with revision ${revision}. ${advice}`);
  }
  if (stage.type === "pulse" && stage.output !== "onDetect" && firmwareAtLeast(info, UNVERIFIED_PULSE_FIRMWARE)) {
    const problem = `output=${stage.output} is not known to work from firmware 1.7`;
    fail(`${problem}. ${has}. Use onDetect, or run the stage on the host.`);
  }
}

/** Whether the stage compares or combines channels in a way that needs them to have one unit. */
function mixesChannels(stage: Stage): boolean {
  if (stage.type === "math") return ["add", "subtract", "modulus"].includes(stage.operation);
  return stage.type === "rms" || stage.type === "rss";
}

export function checkInput(stage: Stage, { name, shape }: NamedShape, fail: Fail): void {
  if (shape.cells.length === 0 && stage.type !== "counter")
    fail(`${quote(name)} has no data, so only a counter can read it.`);
  if (!movesBytes(stage) && shape.cells.some(({ kind }) => kind === "float")) {
    fail(`${quote(name)} has floats, and a board computes on integers only. Run the stage on the host.`);
  }
  if (mixesChannels(stage) && new Set(shape.cells.map(({ scale }) => scale)).size > 1) {
    fail(`the channels of ${quote(name)} have different units, which a board cannot mix.`);
  }
}

export function checkAbility(info: BoardInfo, stage: Stage, input: Shape, output: Shape, fail: Fail): void {
  const length = lengthOf(input);
  checkFirmware(info, stage, input, fail);
  if (stage.type === "average" && stage.mode === "window") fail("mode=window runs on the host only.");
  if (stage.type === "threshold" && stage.schmitt) fail("schmitt=true runs on the host only.");
  if (lengthOf(output) > PAYLOAD_BYTES_MAX) {
    fail(`it would give ${lengthOf(output)} bytes at a time, and a board's packet holds ${PAYLOAD_BYTES_MAX}.`);
  }
  if (stage.type === "sample" && length > SAMPLE_BYTES_MAX) {
    fail(`a board delays samples of up to ${SAMPLE_BYTES_MAX} bytes, not ${length}.`);
  }
  if ((stage.type === "rms" || stage.type === "rss") && input.cells.length > RSS_CHANNELS_MAX) {
    fail(`a board combines up to ${RSS_CHANNELS_MAX} channels, not ${input.cells.length}.`);
  }
  if (output.cells.some(({ scale }) => scale >= 2 ** 31)) {
    fail("a result of 1 would not fit in the board's 32 bits. Run the stage on the host.");
  }
  if (stage.type !== "comparator") return;
  if (length === 3) fail("a board compares numbers of 1, 2 or 4 bytes, not 3.");
  if (stage.references.length * length > REFERENCE_BYTES_MAX) {
    fail(`a board holds ${REFERENCE_BYTES_MAX / length} references for this input, not ${stage.references.length}.`);
  }
}
