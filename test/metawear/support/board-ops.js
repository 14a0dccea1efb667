// The vectors' steps with processors, timers, events and the log. A step makes one processor where `install` makes a
// pipeline's, so they go through the parts that `install` is made of.

import { expect, vi } from "vitest";
import { toHex } from "../../../dist/common/notation.js";
import { removeAutomation } from "../../../dist/devices/metawear/commands.js";
import { TICK_MS } from "../../../dist/devices/metawear/info.js";
import { createLoggers, flush, LOG, startLogging } from "../../../dist/devices/metawear/log/commands.js";
import { describeLoggers } from "../../../dist/devices/metawear/log/describe.js";
import { emptyCheckpoint } from "../../../dist/devices/metawear/log/download.js";
import { Pager } from "../../../dist/devices/metawear/log/pages.js";
import { readOut } from "../../../dist/devices/metawear/log/readout.js";
import { clearing, designProcessor, inability, settingState } from "../../../dist/devices/metawear/onboard/design.js";
import { createEvent } from "../../../dist/devices/metawear/onboard/events.js";
import { copyOf, loopOf } from "../../../dist/devices/metawear/onboard/feedback.js";
import { Parts } from "../../../dist/devices/metawear/onboard/parts.js";
import { Processor } from "../../../dist/devices/metawear/onboard/processor.js";
import { samplesDecoder, shapeOf } from "../../../dist/devices/metawear/onboard/shape.js";
import { Timer } from "../../../dist/devices/metawear/onboard/timers.js";
import { readRequest, sourceOf } from "../../../dist/devices/metawear/signals.js";
import { withChanges } from "../../../dist/processors/changes.js";
import { readGraph } from "../../../dist/processors/read-graph.js";
import { bareValue, COMMANDS, OPS } from "./vectors.js";

const partsOf = (run) => (run.parts ??= new Parts(run.board));

export function optionsOf({
  op,
  as,
  source,
  target,
  silent,
  writes,
  replies,
  rejected,
  cppSdk,
  referenceFrom,
  rhsFrom,
  ...options
}) {
  return options;
}

function originOf(run, name, silent = false) {
  const named = run.named.get(name);
  if (named) return { name, shape: named.design?.output, source: named.source ?? named.trigger, part: named.part };
  const signal = run.signal(name);
  const register = signal.polled ? readRequest(signal, silent)[1] : signal.source.register;
  return { name, shape: shapeOf(signal.fields), source: { ...signal.source, register } };
}

function graphOf(stage) {
  return readGraph({ inputs: { input: {}, gyro: {} }, stages: [stage] });
}

function designOf(run, options, input, buffers = []) {
  return designProcessor(run.info, { stage: graphOf(options).stages[0], index: 0, input, buffers });
}

function modified(run, step) {
  const { design } = run.named.get(step.target);
  const graph = graphOf(design.stage);
  const [{ stages }] = withChanges(graph, graph.stages[0], optionsOf(step));
  return designOf(run, stages[0], design.input);
}

function stateSteering(run, { target, value }) {
  const { design } = run.named.get(target);
  return value === undefined ? clearing(design) : settingState(design, value);
}

/** The notes that accept another form than the one shown, each with the form that we send. */
const ALTERNATIVES = [
  [/with or without 0x10/, /^(0902.{8}|0905..)0325/, "$10335"],
  [/pads the buffer id list/, /^(0902.{8}1b01..)0+$/, "$1"],
  [/may repeat the last reference/, /^0902.{8}0603c000c800d000$/, "$&d000"],
  [/covers the whole pack/, /^090209030020113103$/, "0902090300e0113103"],
];

export function asWeSendIt(writes, note = "") {
  const [, shown, ours] = ALTERNATIVES.find(([allows]) => allows.test(note)) ?? [];
  return shown ? writes.map((hex) => hex.replace(shown, ours)) : writes;
}

function inAnyOrder(run) {
  run.expectWrites = (actual, expected) => expect(actual.toSorted()).toEqual(expected.toSorted());
}

/** The vectors give a fuser's parts as a list, and a prefix beside the value. */
function emitSample(run, signal, { count, tick, ...values }) {
  const parts = new Map();
  for (const [key, value] of Object.entries(values)) {
    const [part, axis] = key.split("_");
    if (axis) parts.set(part, { ...parts.get(part), [axis]: value });
  }
  const more = { ...(count !== undefined && { count }), ...(tick !== undefined && { boardTimeMs: tick * TICK_MS }) };
  run.emit(signal, parts.size > 0 ? [...parts.values()] : bareValue(values), more);
}

function reactionOf(run, command) {
  if (command.op in COMMANDS) return { command: COMMANDS[command.op](run, command)[0] };
  const { id } = run.named.get(command.target).part;
  if (command.op === "processor.setState") return { command: stateSteering(run, command)(id) };
  const design = modified(run, command);
  const { steering, into } = loopOf(
    run.info,
    { set: command.rhsFrom ? "rhs" : "references" },
    design,
    inability(design),
  );
  const [cell] = run.named.get(command.rhsFrom ?? command.referenceFrom).design.output.cells;
  return { command: steering(id), copy: copyOf(cell, 0, into) };
}

export const BOARD_OPS = {
  async "processor.create"(run, step) {
    run.expectWrites = (actual, expected) => expect(actual).toEqual(asWeSendIt(expected, run.note));
    const from = originOf(run, step.source, step.silent);
    const others = (step.with ?? []).map((name) => originOf(run, name));
    const design = designOf(run, optionsOf(step), from, others);
    const buffers = [];
    for (const other of others) {
      buffers.push(await Processor.create(partsOf(run), designOf(run, { type: "buffer" }, other), other, []));
    }
    run.named.set(step.as, await Processor.create(partsOf(run), design, from, buffers));
  },
  "processor.modify"(run, step) {
    run.expectWrites = (actual, expected) => expect(actual).toEqual(asWeSendIt(expected, run.note));
    return run.named.get(step.target).modify(modified(run, step));
  },
  "processor.setState": (run, step) => run.named.get(step.target).steer(stateSteering(run, step)),
  "processor.remove"(run, { target }) {
    inAnyOrder(run);
    return partsOf(run).remove([run.named.get(target).part]);
  },
  async subscribe(run, step) {
    const processor = run.named.get(step.signal);
    if (processor === undefined) return OPS.subscribe(run, step);
    const decode = samplesDecoder(processor.design.output);
    const onPayload = (payload) => {
      for (const sample of decode(payload)) emitSample(run, step.signal, sample);
    };
    run.subscriptions.set(step.signal, await run.session.subscribe(processor.source, onPayload));
  },
  async read(run, { signal }) {
    const [sample] = await run.named.get(signal.replace(".state", "")).readState();
    emitSample(run, signal, sample);
  },
  "timer.create": async (run, step) => run.named.set(step.as, await Timer.create(partsOf(run), optionsOf(step))),
  "timer.start": (run, { target }) => run.named.get(target).start(),
  "timer.stop": (run, { target }) => run.named.get(target).stop(),
  "timer.remove"(run, { target }) {
    inAnyOrder(run);
    return run.named.get(target).remove();
  },
  async "event.record"(run, { trigger, commands }) {
    const { source, part } = originOf(run, trigger);
    for (const command of commands) {
      await createEvent(partsOf(run), source, reactionOf(run, command), { what: "Creating an event", needs: [part] });
    }
  },
  "event.removeAll": ({ session, info }) => session.send(removeAutomation(info).filter(([module]) => module === 0x0a)),
  async tearDown(run) {
    // The vendor's SDK removes the timers that it knows of, and we remove every slot's.
    const isOtherTimer = (hex, expected) => /^0c05/.test(hex) && !expected.includes(hex);
    run.expectWrites = (actual, expected) =>
      expect(actual.filter((hex) => !isOtherTimer(hex, expected))).toEqual(expected);
    await run.metawear.tearDown();
  },
  "log.start": ({ session }, { overwrite }) => session.send(startLogging(overwrite)),
  "log.stop": ({ session }) => session.send([LOG.disable]),
  "log.flush": ({ session, info }) => session.send(flush(info)),
  async "log.create"(run, { as, source, silent }) {
    const loggers = [];
    run.loggers ??= [];
    for (const create of createLoggers(originOf(run, source, silent).source)) {
      loggers.push(await partsOf(run).create("logger", [create], { what: "Creating a logger" }));
      run.loggers[loggers.at(-1).id] = sourceOf(create.slice(2));
    }
    run.named.set(as, loggers);
  },
  "log.remove"(run, { target }) {
    inAnyOrder(run);
    return partsOf(run).remove(run.named.get(target));
  },
  "log.download"(run, { progressUpdates }) {
    const signals = describeLoggers(run.info, { loggers: run.loggers ?? [], processors: [], ranges: run.ranges });
    const pager = new Pager({ ...emptyCheckpoint(run.info.serial), signals }, null);
    run.pages = [];
    // Nothing awaits a download that the case leaves unfinished. The captures are abridged, and so have gaps.
    run.download = readOut(run.session, {
      reports: progressUpdates,
      tolerateGaps: true,
      onProgress: (progress) => run.isEnding || run.emit("log.progress", progress),
      store: async (page) => run.pages.push(pager.page(page)),
    });
    run.download.catch(() => {});
  },
  async "log.end"(run) {
    run.isEnding = true;
    run.expectWrites = (actual) => expect(actual.filter((hex) => /^0b(?!80)/.test(hex))).toEqual(["0b0e"]);
    await OPS.notify(run, { bytes: ["0b0800000000", "0b0d"].slice(run.isOver ? 1 : 0) });
    await run.download;
    for (const { samples, strays } of run.pages) {
      for (const { values, boardTimeMs } of samples) run.emit("log0", values, { boardTimeMs });
      for (const { logger, bytes, boardTimeMs } of strays) {
        run.emit("log.unknownEntry", { id: logger, bytes: toHex(bytes) }, { boardTimeMs });
      }
    }
  },
  async notify(run, { bytes }) {
    run.isOver ||= bytes.includes("0b0800000000");
    for (const [place, packet] of bytes.entries()) {
      await OPS.notify(run, { bytes: [packet] });
      // A board goes on only once its page is confirmed.
      if (packet === "0b0d" && bytes[place + 1]?.startsWith("0b07")) {
        await vi.waitUntil(() => run.script.writes.includes("0b0e"), { timeout: 10_000 });
      }
    }
  },
};

/** The vendor's SDK hands a sample over as it comes, and we when its page is whole. So the board ends the page first. */
export function withLastPage({ steps, ...testCase }) {
  const isSample = ({ signal }) => /^log(\d|\.unknown)/.test(signal);
  const samples = steps.flatMap(({ emits = [] }) => emits.filter(isSample));
  const rest = steps.map((step) => ({ ...step, emits: step.emits?.filter((emit) => !isSample(emit)) }));
  return { ...testCase, steps: samples.length > 0 ? [...rest, { op: "log.end", emits: samples }] : steps };
}
