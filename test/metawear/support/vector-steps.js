// The public call behind each step of the vectors.
//
// The vendor's SDK has a call for every packet, and `MetaWear` has larger calls: one stream configures, subscribes and
// starts a sensor, and one `install` creates all of a case's processors. So the first step that needs such a call
// makes it, with the settings of the whole case, and the later steps only find their packets among those it wrote.

import { expect } from "vitest";
import { toHex } from "../../support/bytes.js";
import { collect } from "./simulated.js";

const TICK_MS = 1.46484375;

/** What a large call also writes, where the case has no step for it. */
const SENSOR_PACKETS = /^(03|12|13|15|19)/;
const SUBSCRIPTIONS = /^(030[45]|120[12]|130[457]|1505|190[4-9a])0[01]$/;
const STARTING_AND_STOPPING = /^((03|13|15)0[12]|1204|190[13])/;
const POLLING = /^(0c0[23]|0a020c06|0a03(..)?$)/;
const LOG_PACKETS = /^(0b(01|0a|0b|0d|10|8)|0982)/;

/** The step without the keys that the format of the vectors adds. */
function optionsOf({ op, as, source, target, silent, writes, replies, emits, rejected, cppSdk, ...options }) {
  return options;
}

const stepsOf = (run, wanted) => run.steps.filter(({ op }) => op === wanted);
const nameOf = (signal) => signal.replace("fusion.", "");
const isProcessor = (name) => /^p\d+$/.test(name);

/** The options that the case's steps give to a signal. A rate is left out where a pipeline or the log reads it. */
function settingsOf(run, signal) {
  const merged = (...ops) => Object.assign({}, ...ops.flatMap((op) => stepsOf(run, op)).map(optionsOf));
  const [family] = signal.split(".");
  const { odrHz: rateHz, rangeG, rangeDps, ...others } = merged(`${family}.configure`, `${family}.preset`);
  if (family === "acc") return { rateHz, accRangeG: rangeG ?? (run.board.info.modelNumber === "8" ? 8 : 2) };
  if (family === "gyro") return { rateHz, gyroRangeDps: rangeDps };
  if (family === "pressure") return merged("barometer.configure");
  if (family === "stepCounter") return merged("stepCounter.enable");
  const [calibration] = stepsOf(run, "fusion.writeCalibration").map(optionsOf);
  return { rateHz, ...others, calibration };
}

const choiceOf = (run, signal) => ({ name: nameOf(signal), ...settingsOf(run, signal) });

/** The vectors give a lone field as a bare value, a fuser's parts as a list, and an accounter's prefix apart. */
function emit(run, signal, { timeMs, arrivalMs, gap, count, tick, ...fields }, more = {}) {
  const parts = new Map();
  for (const [key, value] of Object.entries(fields)) {
    const [part, axis] = key.split("_");
    if (axis) parts.set(part, { ...parts.get(part), [axis]: value });
  }
  const value = parts.size > 0 ? [...parts.values()] : Object.keys(fields).join() === "value" ? fields.value : fields;
  const prefix = { ...(count !== undefined && { count }), ...(tick !== undefined && { boardTimeMs: tick * TICK_MS }) };
  run.emitted.push({ signal, value, ...prefix, ...more });
}

async function openStreams(run, signals, open) {
  for (const signal of signals) run.streams.set(signal, collect(open(signal)));
  await Promise.all(signals.map((signal) => run.streams.get(signal).stream.ready));
}

export async function stopStreams(run, signals = [...run.streams.keys()]) {
  for (const signal of signals) {
    const collected = run.streams.get(signal);
    run.streams.delete(signal);
    await collected.stream.stop();
    await collected.ended;
    if (collected.error) throw collected.error;
    for (const sample of collected.samples) emit(run, signal, sample);
  }
}

async function startSensors(run) {
  const [sensor] = run.steps[0].op.split(".");
  const outputs = stepsOf(run, "fusion.start").flatMap((step) => step.outputs.map((name) => `fusion.${name}`));
  const named = [...new Set([...stepsOf(run, "subscribe").map(({ signal }) => signal), ...outputs])];
  const signals = named.length > 0 ? named : [{ fusion: "fusion.euler", barometer: "pressure" }[sensor] ?? sensor];
  run.allow(SUBSCRIPTIONS);
  const has = (pattern) => run.steps.some(({ op }) => pattern.test(op));
  // A stream writes the default settings where the case gives none.
  if (!has(/\.start$/)) run.allow(has(/\.(configure|preset)$/) ? STARTING_AND_STOPPING : SENSOR_PACKETS);
  await openStreams(run, signals, (signal) => run.board.stream(nameOf(signal), settingsOf(run, signal)));
  if (outputs.length < 2) return;
  // Each stream adds its own output to the mask. The driver writes the mask whole, as the SDK does, on reconnecting.
  const { writes } = run.script;
  run.script.link.drop();
  await new Promise((resolve) => setTimeout(resolve, 1000));
  writes.splice(0, writes.lastIndexOf(run.steps[0].writes[0]));
  run.allow(/^190300/);
}

function feedbackOf({ trigger: from, commands }) {
  return commands.flatMap(({ target: to, value, rhsFrom, referenceFrom }) => {
    if (rhsFrom || referenceFrom) return { from, to, set: rhsFrom ? "rhs" : "references" };
    return to === undefined ? [] : { from, to, set: "state", value };
  });
}

async function install(run) {
  const inputs = {};
  const sourceOf = (source) => {
    if (isProcessor(source)) return source;
    const input = source.replace(/\W/g, "_");
    inputs[input] = choiceOf(run, source);
    return input;
  };
  const stages = stepsOf(run, "processor.create").map((step) => ({
    ...optionsOf(step),
    name: step.as,
    source: sourceOf(step.source),
    ...(step.with && { with: step.with.map(sourceOf) }),
  }));
  const feedback = stepsOf(run, "event.record")
    .flatMap(feedbackOf)
    .map((each) => ({ ...each, from: sourceOf(each.from) }));
  const declared = Object.fromEntries(Object.keys(inputs).map((name) => [name, {}]));
  run.pipeline = await run.board.install({ inputs: declared, stages, feedback }, { inputs });
  run.allow(SENSOR_PACKETS, POLLING);
}

async function startLog(run) {
  const [{ source = "switch" } = {}] = stepsOf(run, "log.create");
  const [{ overwrite } = {}] = stepsOf(run, "log.start");
  const logged = isProcessor(source) ? { pipeline: run.pipeline, stage: source } : choiceOf(run, source);
  const cancel = new AbortController();
  run.allow(SENSOR_PACKETS, POLLING, LOG_PACKETS, /^0b020101ff00$/);
  if (stepsOf(run, "log.remove").length === 0) return run.board.log.start(logged, { overwrite });
  // The driver removes loggers one by one only when it undoes a start.
  run.onWrite = (hex) => hex === "0b8200" && run.script.writes.some((each) => /^0b02/.test(each)) && cancel.abort();
  await expect(run.board.log.start(logged, { signal: cancel.signal })).rejects.toMatchObject({ code: "ABORTED" });
}

function once(call) {
  const done = new WeakMap();
  return (run) => done.get(run) ?? done.set(run, call(run)).get(run);
}

const logOnce = once(startLog);

/** The call that sets up the case's sensors. */
const begin = once((run) => {
  if (stepsOf(run, "processor.create").length > 0) return install(run);
  return stepsOf(run, "log.create").length > 0 ? logOnce(run) : startSensors(run);
});

/** The SDK can remove one processor with all that reads it. The driver removes a whole pipeline. */
const removePipeline = once(async (run) => {
  const { writes } = run.script;
  const removal = (creation, command) =>
    writes.filter((hex) => hex.startsWith(creation)).map((_, id) => command + toHex(Uint8Array.of(id)));
  const expected = [...removal("0902", "0906"), ...removal("0a02", "0a04"), ...removal("0c02", "0c05")];
  const isRemoval = /^(0906|0a04|0c05)/;
  await run.pipeline.remove();
  expect(writes.filter((hex) => isRemoval.test(hex)).sort()).toEqual(expected.sort());
  run.allow(isRemoval);
});

/** A pattern's action also plays it, so it covers the SDK's `led.play`. */
function actionsOf(commands) {
  return commands.flatMap((command) => {
    if (command.op === "read") return { read: command.signal, silent: command.silent };
    if (command.op === "led.pattern") return { led: optionsOf(command) };
    return command.op === "led.stopAndClear" ? { led: "stopAndClear" } : [];
  });
}

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** The captures are abridged, so they have gaps, and most of them stop before the last page has ended. */
async function download(run, { replies }) {
  const store = ({ samples, strays }) => {
    for (const { values, boardTimeMs } of samples) emit(run, "log0", values, { boardTimeMs });
    // A capture of known loggers may stop half way through a sample, which the SDK never reports.
    for (const { logger, bytes, boardTimeMs } of stepsOf(run, "log.create").length > 0 ? [] : strays) {
      emit(run, "log.unknownEntry", { id: logger, bytes: toHex(bytes) }, { boardTimeMs });
    }
  };
  const onProgress = (progress) => emit(run, "log.progress", progress);
  let isOver = false;
  [run.logLength] = replies;
  run.allow(LOG_PACKETS);
  const done = run.board.log.download({
    store,
    onProgress: (it) => isOver || onProgress(it),
    tolerateGaps: true,
    raw: true,
  });
  await pause(1);
  const captured = stepsOf(run, "notify").flatMap(({ bytes }) => bytes);
  run.finish = async () => {
    isOver = true;
    run.logLength = undefined;
    if (captured.length === 0) run.script.notify("0b0800000000");
    else if (captured.at(-2) !== "0b0d") {
      await STEPS.notify(run, { bytes: captured.includes("0b0800000000") ? ["0b0d"] : ["0b0800000000", "0b0d"] });
      run.expectWritten(["0b0e"], "the last page");
    }
    await done;
  };
}

const each = (ops, call) => Object.fromEntries(ops.map((op) => [op, call]));
const ofMotionSensors = (...verbs) => ["acc", "gyro", "mag"].flatMap((name) => verbs.map((verb) => `${name}.${verb}`));
const reset = once((run) => run.board.reset({ sleep: true }));

/** By op, as `(run, step) => promise`. */
export const STEPS = {
  ...each(ofMotionSensors("configure", "enableSampling", "start"), begin),
  ...each(["mag.preset", "barometer.configure", "barometer.start", "stepDetector.enable", "processor.create"], begin),
  ...each(["fusion.configure", "fusion.start", "fusion.writeCalibration"], begin),
  ...each(
    [...ofMotionSensors("stop", "disableSampling"), "barometer.stop", "fusion.stop", "stepDetector.disable"],
    (run) => stopStreams(run),
  ),
  ...each(["log.create", "log.start", "log.remove"], logOnce),
  ...each(
    ["log.stop", "log.flush"],
    once((run) => run.board.log.stop()),
  ),
  ...each(["debug.powerSave", "debug.reset"], reset),
  connect(run, { gattReads, model, writes }) {
    expect([run.script.gattReads, run.board.info.model]).toEqual([gattReads, model]);
    // The driver then clears what an earlier connection left, which the SDK does not do.
    run.script.writes.push(...run.connectWrites.slice(0, writes.length));
  },
  subscribe: (run, { signal }) =>
    isProcessor(signal) ? openStreams(run, [signal], () => run.pipeline.stream(signal)) : begin(run),
  unsubscribe: (run, { signal }) => stopStreams(run, run.streams.has(signal) ? [signal] : []),
  async notify(run, { bytes }) {
    for (const packet of bytes) {
      run.script.notify(packet);
      // A board sends the next page only when the host has confirmed the last.
      await pause(packet === "0b0d" ? 200 : 1);
    }
  },
  async read(run, { signal }) {
    if (!signal.endsWith(".state")) return emit(run, signal, await run.board.read(nameOf(signal)));
    const state = await run.pipeline.state(signal.split(".")[0]);
    const keys = state.length === 4 ? "wxyz" : "xyz";
    emit(
      run,
      signal,
      Array.isArray(state) ? Object.fromEntries(state.map((n, at) => [keys[at], n])) : { value: state },
    );
  },
  "stepCounter.enable"(run, { mode }) {
    if (mode === undefined) return begin(run);
    run.allow(SENSOR_PACKETS, /^090[26]/);
    return run.board.startStepCounter({ mode });
  },
  "stepCounter.reset": ({ board }) => board.resetStepCounter(),
  "fusion.resetOrientation": ({ board }) => board.resetOrientation(),
  "temperature.configureThermistor": ({ board }, step) => board.setThermistor(optionsOf(step)),
  "led.pattern": ({ board }, step) => board.led.pattern(optionsOf(step)),
  "led.play": ({ board }) => board.led.play(),
  "led.autoplay": ({ board }) => board.led.autoplay(),
  "led.pause": ({ board }) => board.led.pause(),
  "led.stop": ({ board }) => board.led.stop({ clear: false }),
  "led.stopAndClear": ({ board }) => board.led.stop(),
  "settings.connection": ({ board }, step) => board.setConnection(optionsOf(step)),
  "settings.name": ({ board }, { name }) => board.setAdvertising({ name }),
  "settings.txPower": ({ board }, { dbm }) => board.setAdvertising({ txPowerDbm: dbm }),
  "settings.advertising": ({ board }, { intervalMs }) => board.setAdvertising({ intervalMs }),
  "processor.modify": ({ pipeline }, step) => pipeline.modify(step.target, optionsOf(step)),
  "processor.setState": ({ pipeline }, { target, value }) =>
    value === undefined ? pipeline.reset(target) : pipeline.setState(target, value),
  "processor.remove": removePipeline,
  "timer.create": async (run, step) => run.timers.set(step.as, await run.board.timer(optionsOf(step))),
  "timer.start": ({ timers }, { target }) => timers.get(target).start(),
  "timer.stop": ({ timers }, { target }) => timers.get(target).stop(),
  "timer.remove": ({ timers }, { target }) => timers.get(target).remove(),
  async "event.record"({ board, pipeline, timers }, { trigger, commands }) {
    const actions = actionsOf(commands);
    const cause = isProcessor(trigger) ? { pipeline, stage: trigger } : (timers.get(trigger) ?? trigger);
    // Without actions it is feedback, which `install` has made.
    if (actions.length > 0) await board.when(cause, actions);
  },
  "event.removeAll"(run) {
    run.allow(/^(0c05|0908|0b0a)/);
    return run.board.tearDown();
  },
  tearDown(run) {
    // The SDK removes the timers that it knows of, and the driver removes the timer of every slot.
    run.allow(/^0c050[1-7]/);
    return run.board.tearDown();
  },
  "log.download": download,
};
