import { readdirSync, readFileSync } from "node:fs";
import { expect } from "vitest";
import { Protocol, StepwireError } from "../../../dist/devices/index.js";
import { checkExamples, codecOf, loadModel, ReplyCollector } from "../../../dist/language/index.js";
import { fromHex, toHex } from "../../support/bytes.js";

const BUNDLED = new URL("../../../protocols/", import.meta.url);

export const BUNDLED_NAMES = readdirSync(BUNDLED).flatMap((file) => (file === "schema.json" ? [] : file.slice(0, -5)));
export const bundledText = (name) => readFileSync(new URL(`${name}.json`, BUNDLED), "utf8");
export const bundled = (name, options) => Protocol.parse(bundledText(name), options);

/** A file with one command, C, whose request and reply have the same fields and settings. */
export function fileOf(payloads, { byteOrder, layouts, ...settings } = {}) {
  const message = { payloads, ...settings };
  return { formatVersion: 1, byteOrder, layouts, commands: [{ identifier: "C", request: message, response: message }] };
}

/** A file with one command, C, that has only a reply. */
export const replyFile = (response, rest) => ({ formatVersion: 1, commands: [{ identifier: "C", response }], ...rest });

/** The file with generated code and without. The two must never differ. */
export const bothWays = (file) => [true, false].map((generateCode) => Protocol.parse(file, { generateCode }));

/** What the action throws, which must be a StepwireError. */
export function failureOf(action) {
  let result;
  try {
    result = action();
  } catch (error) {
    if (error instanceof StepwireError) return error;
    throw error;
  }
  return expect.fail(
    `Expected a failure, but got ${JSON.stringify(result, (_, v) => (typeof v === "bigint" ? `${v}` : v))}.`,
  );
}

export function expectBothDirections(file, hex, values) {
  for (const protocol of bothWays(file)) {
    expect(protocol.decode("C", fromHex(hex))?.values).toEqual(values);
    expect(toHex(protocol.encode("C", values))).toBe(toHex(fromHex(hex)));
  }
}

/** Every problem that `stepwire check` would report. */
export const problemsOf = (file) => loadModel(file, checkExamples).problems;

/** Plays packets to one reply, and then silence if it has not ended. `taken` says which packets belonged to it. */
export function gather(protocol, command, packets, sent) {
  const collector = new ReplyCollector(codecOf(protocol, command), sent);
  const taken = [];
  for (const [timeMs, hex] of packets.entries()) {
    if (!collector.ended) taken.push(collector.take({ bytes: fromHex(hex), timeMs }));
  }
  const waited = !collector.ended;
  if (waited) collector.noteSilence(3000);
  const frames = collector.finish();
  return { frames, names: frames.map(({ frame }) => frame), values: frames.at(-1)?.values, taken, waited };
}

export const u8 = (name, more) => ({ name, type: "UINT8", ...more });
