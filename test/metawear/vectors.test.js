// The packets of the vendor's SDKs, from ../shared/vectors/metawear.json, checked through `MetaWear` on a scripted link.
// support/vector-steps.js has the public call behind each step.

import { describe, expect, test } from "vitest";
import { MetaWear } from "../../dist/devices/metawear/index.js";
import { fromHex, toHex } from "../support/bytes.js";
import { sharedJson, withoutShared } from "../support/shared.js";
import { virtualClock } from "./support/board-rig.js";
import { scriptedBoard } from "./support/scripted-board.js";
import { collect, simulated } from "./support/simulated.js";
import { STEPS, stopStreams } from "./support/vector-steps.js";

const { boards, cases = [] } = sharedJson("vectors/metawear.json") ?? {};
const furtherCases = sharedJson("failing/metawear.json") ?? [];

/** The driver has no call that sends these. The simulated board is held to those that it acts on. */
const NEVER_SENT = [
  "mag.suspend",
  "settings.startAdvertising",
  "debug.resetAfterGc",
  "debug.disconnect",
  "debug.spoofSwitch",
];

/** The notes that accept another form than the one shown, each with the form that the driver sends. */
const ALTERNATIVES = [
  [/with or without 0x10/, /^(0902.{8}|0905..)0325/, "$10335"],
  [/pads the buffer id list/, /^(0902.{8}1b01..)0+$/, "$1"],
  [/may repeat the last reference/, /^0902.{8}0603c000c800d000$/, "$&d000"],
  [/covers the whole pack/, /^090209030020113103$/, "0902090300e0113103"],
];

/**
 * The SDK copies two signed bytes into four, where a negative number would turn positive. The driver first widens them
 * with a processor. These are that processor, and the event that reads it.
 */
const WIDENED = {
  "processor.feedback/legacy-comparator": ["0902090300200917010000000000", "0a020903010905090905"],
  "processor.feedback/math-from-axis": ["09020304ff240917010000000000", "0a020903010905090904"],
};

/** A capture that was joined to another log's length can report more entries left than there are. The driver skips that. */
const isPossible = ({ signal, value }) => signal !== "log.progress" || value.left <= value.total;

function asTheDriverSends({ id, note = "" }, { op, writes = [] }) {
  if (id in WIDENED && op === "event.record") return [...WIDENED[id], writes[1]];
  const [, shown = /^/, ours = ""] = ALTERNATIVES.find(([allows]) => allows.test(note)) ?? [];
  return writes.map((hex) =>
    hex
      .replace(shown, ours)
      // The SDK feeds processors with silent reads, which reach no processor on current firmware.
      .replace(/^(09020[45])c/, "$18")
      // The driver always asks for one progress report a page.
      .replace(/^(0b06.{8}).{8}$/, "$100000000"),
  );
}

/** Gives out ids, reads back what was created or configured, and answers other reads with the case's replies. */
function answerer(run) {
  const created = { "09": [], "0a": [], "0b": [], "0c": [] };
  const replies = run.steps.flatMap(({ op, replies }) => (op === "read" ? replies : []));
  return (hex) => {
    const [module, header] = [hex.slice(0, 2), hex.slice(0, 4)];
    run.onWrite?.(hex);
    if (["0902", "0a03", "0b02", "0c02"].includes(header)) {
      return [`${module}02${toHex(Uint8Array.of(created[module].push(hex.slice(4)) - 1))}`];
    }
    if (/^0[9b]82/.test(hex)) return [header + (created[module][fromHex(hex)[2]] ?? "")];
    if (/^[01]383$/.test(hex)) return [hex + run.script.writes.findLast((it) => it.startsWith(`${module}03`)).slice(4)];
    if (hex === "0b85") return [run.logLength ?? "0b8500000000"];
    return replies[0]?.startsWith(hex) ? [replies.shift()] : [];
  };
}

function expectClose(actual, expected, path) {
  if (typeof expected === "number") {
    const tolerance = path.endsWith("boardTimeMs") ? 1 : 1e-6 + 1e-6 * Math.abs(expected);
    expect(Math.abs(actual - expected), `${path}: ${actual} for ${expected}`).toBeLessThanOrEqual(tolerance);
  } else if (typeof expected === "object" && expected !== null) {
    expect(Object.keys(actual ?? {}).sort(), path).toEqual(Object.keys(expected).sort());
    for (const key of Object.keys(expected)) expectClose(actual[key], expected[key], `${path}.${key}`);
  } else expect(actual, path).toBe(expected);
}

/** Steps whose packets the driver sends at another point than the SDK. Each kind keeps its own order. */
const REORDERED = /subscribe|writeCalibration|processor.create|event.record/;

async function runCase(testCase, firmware) {
  const clock = virtualClock();
  const { deviceInfo, ...rest } = boards[testCase.board];
  const script = scriptedBoard({ ...rest, deviceInfo: { ...deviceInfo, ...(firmware && { firmware }) } });
  const board = await clock.until(MetaWear.connect(script.open, { onProblem() {} }));
  const connectWrites = script.writes.splice(0);
  const steps = testCase.steps.filter(({ op }) => !NEVER_SENT.includes(op));
  const run = { steps, script, board, connectWrites, streams: new Map(), timers: new Map(), emitted: [] };
  script.answer = answerer(run);

  // Each packet that is written must belong to one step, or match a pattern that a step has allowed.
  const claimed = new Set();
  const allowed = [/^..80$/, /^11090600060000005802$/];
  const cursors = new Map();
  run.allow = (...patterns) => allowed.push(...patterns);
  run.expectWritten = (packets, where, sequence = "") => {
    const isAt = (start) => packets.every((hex, at) => script.writes[start + at] === hex && !claimed.has(start + at));
    const start = script.writes.findIndex((_, at) => at >= (cursors.get(sequence) ?? 0) && isAt(at));
    expect(start, `${where}: ${packets} in ${script.writes}`).toBeGreaterThanOrEqual(0);
    for (const at of packets.keys()) claimed.add(start + at);
    cursors.set(sequence, start + packets.length);
  };

  for (const [place, step] of steps.entries()) {
    const where = `step ${place} (${step.op})`;
    const before = script.writes.length;
    const done = clock.until((async () => STEPS[step.op](run, step))());
    if (step.rejected) {
      await expect(done).rejects.toMatchObject({ code: expect.stringMatching(/UNSUPPORTED|INVALID_PIPELINE/) });
    } else await done;
    const packets = asTheDriverSends(testCase, step);
    if (packets.length === 0) expect(script.writes.slice(before), where).toEqual([]);
    // The order of removals does not matter to a board.
    else if (/remove$|tearDown/.test(step.op)) for (const hex of packets) run.expectWritten([hex], where, hex);
    else run.expectWritten(packets, where, REORDERED.exec(step.op)?.[0]);
  }
  if (run.finish) await clock.until(run.finish());

  // The driver flushes the log and reads its length more often than the SDK.
  const listed = steps
    .flatMap((step) => asTheDriverSends(testCase, step))
    .filter((hex) => !/^(..80|0b85|0b1001)$/.test(hex));
  const isExpected = (hex) => !listed.includes(hex) && allowed.some((pattern) => pattern.test(hex));
  expect(script.writes.filter((hex, at) => !claimed.has(at) && !isExpected(hex))).toEqual([]);

  // A stream holds its first samples back until it has timed them, so samples are compared at the end.
  await clock.until(stopStreams(run));
  const bySignal = (emits) => emits.toSorted((a, b) => a.signal.localeCompare(b.signal));
  expectClose(bySignal(run.emitted), bySignal(steps.flatMap(({ emits = [] }) => emits).filter(isPossible)), "emits");
  await script.link.close();
}

describe.skipIf(withoutShared)("the vendor's packets", () => {
  const pulseWidth = furtherCases.find(({ id }) => id === "processor.pulse/rss-width");
  const isRunAsItIs = (each) => each !== pulseWidth && each.steps.some(({ op }) => !NEVER_SENT.includes(op));
  test.each([...cases, ...furtherCases].filter(isRunAsItIs))("$id", (each) => runCase(each));

  // The SDK sends this to any board, but on firmware 1.7.2 the vendor could get only onDetect to work.
  test("for a pulse's width are sent before firmware 1.7, and refused from then on", async () => {
    await runCase(pulseWidth, "1.5.0");
    await expect(runCase(pulseWidth)).rejects.toMatchObject({
      code: "UNSUPPORTED",
      message: expect.stringMatching(/output=width is not known to work from firmware 1\.7/),
    });
  });

  test("that the driver never sends are understood by the simulated board", async () => {
    const { board, clock, device } = await simulated({}, { reconnect: false });
    const steps = cases.flatMap((each) => each.steps);
    const send = async (wanted) => {
      for (const hex of steps.find(({ op }) => op === wanted).writes) device.firmware.run(fromHex(hex));
      await clock.advance(100);
    };
    const presses = collect(board.stream("switch"));
    await board.stream("mag").ready;
    await send("debug.spoofSwitch");
    await send("settings.startAdvertising");
    expect([device.running, board.state]).toEqual([["mag"], "connected"]);
    await send("mag.suspend");
    expect(device.running).toEqual([]);
    await send("debug.resetAfterGc");
    expect(device.firmware.resetId).toBe(0);
    await send("debug.disconnect");
    expect([device.firmware.resetId, board.state]).toEqual([1, "disconnected"]);
    expect(presses.samples.map(({ value }) => value)).toEqual([1]);
  });
});
