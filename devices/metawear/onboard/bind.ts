// Which of a board's signals feeds each input of a pipeline.

import { counted, listed, quote } from "../../../common/index.js";
import type { InputOptions } from "../../../processors/index.js";
import type { Graph } from "../../../processors/internal.js";
import { channelOf as channelOfNumbers, failInPart } from "../../../processors/internal.js";
import type { Board } from "../board.js";
import { invalid, requireKnown } from "../options.js";
import { optionsOf, type Plan } from "../plan.js";
import { signalOf, signalsOf } from "../signals.js";
import { type Input, releaseAll, reserveInput, type SignalChoice, sourceFor } from "./inputs.js";
import type { PlanInput } from "./plan.js";
import { channelOf, shapeOf } from "./shape.js";

export interface Binding {
  /** The signal for a pipeline with one input. */
  readonly input?: SignalChoice | undefined;
  /** Signals by the names of the inputs. An input that is named after a signal, such as "gyro", needs none. */
  readonly inputs?: Readonly<Record<string, SignalChoice>> | undefined;
}

export interface BoundInput extends Input, PlanInput {}

/** An input that is declared as integers is in raw units, as on the host. */
function planInputOf(name: string, { channels, numbers = "float" }: InputOptions, plan: Plan): PlanInput {
  const refuse = failInPart(`Input ${quote(name)}`, name);
  const { fields, name: signal } = plan.signal;
  if (channels !== undefined && channels !== fields.length) {
    refuse(`it has ${counted(channels, "channel")}, and ${signal} has ${fields.length}.`);
  }
  const declared = JSON.stringify(channelOfNumbers(numbers));
  if (numbers !== "float" && fields.some((field) => JSON.stringify(channelOf(field)) !== declared)) {
    refuse(`its numbers are ${numbers}, and those of ${signal} are not. Leave numbers out, to work in physical units.`);
  }
  const shape = shapeOf(numbers === "float" ? fields : fields.map((field) => ({ ...field, scale: 1 })));
  return { source: sourceFor(plan, false), shape, thinMs: plan.keepEvery > 1 ? plan.thinMs : undefined };
}

function choiceFor({ info }: Board, name: string, { input, inputs = {} }: Binding): SignalChoice {
  const choice = input ?? (Object.hasOwn(inputs, name) ? inputs[name] : undefined);
  if (choice !== undefined) return choice;
  if (signalsOf(info).some((signal) => signal.name === name)) return name;
  const example = name === "input" ? '{ input: "acc" }' : `{ inputs: { ${name}: "acc" } }`;
  throw invalid(`Say which signal feeds the input ${quote(name)}, as in ${example}.`, name);
}

/** Claims the sensors, and writes nothing. */
export async function bindInputs(board: Board, graph: Graph, binding: Binding): Promise<Map<string, BoundInput>> {
  const names = Object.keys(graph.inputs);
  if (binding.inputs !== undefined) requireKnown("inputs", binding.inputs, names);
  if (binding.input !== undefined && (names.length > 1 || binding.inputs !== undefined)) {
    throw invalid(`Give input for a pipeline with one input, or else inputs: { ${listed(names)} }.`, "input");
  }
  const reserved: Input[] = [];
  try {
    return new Map(
      Object.entries(graph.inputs).map(([name, declared]) => {
        const choice = choiceFor(board, name, binding);
        const signalName = typeof choice === "string" ? choice : choice?.name;
        const hasRate = declared.rateHz !== undefined && optionsOf(signalOf(board.info, signalName)).includes("rateHz");
        const input = reserveInput(board, choice, hasRate ? { rateHz: declared.rateHz } : {});
        reserved.push(input);
        return [name, { ...input, ...planInputOf(name, declared, input.plan) }];
      }),
    );
  } catch (error) {
    await releaseAll(reserved);
    throw error;
  }
}
