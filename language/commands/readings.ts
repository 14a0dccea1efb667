// Builds what the agent reads from a device: "steps", "battery" and "clock". Each is checked against its command.

import { isWide, type KeyedMember, keyedMembers, keysOf, type NumberNode, scaled } from "../../bindings/index.js";
import { listed, quote, suggest } from "../../common/index.js";
import type { BucketTime, FileEntry, StepsEntry } from "../grammar/file.js";
import type { Place } from "../grammar/problems.js";
import {
  allLayouts,
  type Command,
  type Layout,
  type Model,
  type ReplyLayout,
  type Request,
  type StepMapping,
} from "../model/model.js";
import { findValue } from "./response.js";

const KEYS_OF_KIND = {
  buckets: { needed: ["steps", "time", "minutes"], optional: ["stamp", "days", "records"] },
  total: { needed: ["steps"], optional: [] },
  counter: { needed: ["steps"], optional: ["wrapsAt"] },
  workout: { needed: ["steps"], optional: ["seconds", "speed"] },
  acceleration: { needed: ["axes", "unitsPerG", "rateHz"], optional: ["records"] },
};

/** The values that a mapping can name. */
interface MappedValues {
  readonly base: Pick<StepMapping, "command" | "frame" | "records" | "settleMs">;
  readonly ofFrame: readonly KeyedMember[];
  /** Undefined unless the frame holds a list of records. */
  readonly ofRecord: readonly KeyedMember[] | undefined;
}

function reportKeys(entry: StepsEntry): void {
  const { needed, optional } = KEYS_OF_KIND[entry.kind];
  const allowed: readonly string[] = ["place", "kind", "command", "frame", "settleMs", ...needed, ...optional];
  for (const key of needed.filter((name) => !(name in entry))) {
    entry.place.report(`A mapping of the kind "${entry.kind}" needs ${quote(key)}.`, "Add it.");
  }
  for (const key of Object.keys(entry).filter((name) => !allowed.includes(name))) {
    entry.place.reportAt(key, `${quote(key)} does not apply to the kind "${entry.kind}".`, "Remove it.");
  }
}

function layoutOf({ frame, place }: StepsEntry, layouts: readonly ReplyLayout[]): ReplyLayout | undefined {
  const names = layouts.map(({ name }) => name);
  const candidates = layouts.filter(({ name, error }) => (frame === undefined ? !error : name === frame));
  if (candidates.length === 1) return candidates[0];
  if (frame === undefined) {
    return place.report("The command's reply has several layouts.", `Add "frame", one of: ${names.join(", ")}.`);
  }
  return place.reportAt("frame", `The reply has no layout called ${quote(frame)}.`, suggest(frame, names));
}

function findNumber(members: readonly KeyedMember[], name: string, place: Place): NumberNode | undefined {
  const node = findValue(members, name, "The layout", place);
  if (node === undefined) return undefined;
  if (node.kind === "number" && node.form !== "boolean" && !node.codes && !isWide(node)) return node;
  return place.report(`${quote(name)} is not a plain number.`, "Name a numeric field of up to six bytes.");
}

function checkTime({ place, slotMinutes, ...fields }: BucketTime, members: readonly KeyedMember[]): void {
  for (const [key, name] of Object.entries(fields)) findNumber(members, name, place.at(key));
  const dated = [fields.year, fields.month, fields.day].filter((name) => name !== undefined).length;
  if (dated !== (fields.epochSeconds === undefined ? 3 : 0)) {
    place.report('A time is "year", "month" and "day", or else "epochSeconds".', "Give one of the two.");
  }
  if ((fields.slot === undefined) !== (slotMinutes === undefined)) {
    place.report('"slot" and "slotMinutes" go together.', "Give both.");
  }
}

function mappedValuesOf(entry: StepsEntry, commands: ReadonlyMap<string, Command>): MappedValues | undefined {
  const { place, command, records, settleMs } = entry;
  const response = commands.get(command)?.response;
  if (response === undefined) {
    return place.reportAt(
      "command",
      `No command called ${quote(command)} has a response.`,
      suggest(command, commands.keys()),
    );
  }
  const layout = layoutOf(entry, allLayouts(response));
  if (layout === undefined) return undefined;
  const carried = response.layouts
    .flatMap(({ body }) => keyedMembers(body))
    .filter(({ key }) => layout.carry.includes(key));
  const ofFrame = [...keyedMembers(layout.body), ...carried];
  const list = ofFrame.find(({ key }) => key === records)?.node;
  const ofRecord = list?.kind === "repeat" && list.child.kind === "group" ? keyedMembers(list.child) : undefined;
  if (records !== undefined && ofRecord === undefined) {
    return place.reportAt("records", `The layout has no repeated group called ${quote(records)}.`, "Name one.");
  }
  return { base: { command, frame: layout.name, records, settleMs }, ofFrame, ofRecord };
}

function buildAcceleration(entry: StepsEntry, { base, ofFrame, ofRecord }: MappedValues): StepMapping {
  const { place, axes = [], unitsPerG = 1, rateHz = 1 } = entry;
  if (entry.axes && axes.length !== 3) {
    place.reportAt("axes", "Acceleration has three axes.", 'Write ["x", "y", "z"].');
  }
  if (unitsPerG <= 0 || rateHz <= 0) {
    place.report('"unitsPerG" and "rateHz" must be above 0.', "Check the device's data sheet.");
  }
  for (const axis of axes) findNumber(ofRecord ?? ofFrame, axis, place.at("axes"));
  return { ...base, kind: "acceleration", axes, unitsPerG: Number(unitsPerG), rateHz: Number(rateHz) };
}

function buildBuckets(entry: StepsEntry, mapped: MappedValues, request: Request | undefined): StepMapping | undefined {
  const { steps = "", time, days, minutes = 1, stamp = "start" } = entry;
  const { base, ofFrame, ofRecord } = mapped;
  if (time === undefined) return undefined;
  checkTime(time, [...(ofRecord ?? ofFrame), ...ofFrame]);
  const argumentNames = request ? keysOf(request.layout.body) : [];
  if (days && !argumentNames.includes(days.argument)) {
    days.place.reportAt(
      "argument",
      `The command has no argument called ${quote(days.argument)}.`,
      suggest(days.argument, argumentNames),
    );
  }
  const timedByRecord = ofRecord?.some(({ key }) => Object.values(time).includes(key));
  return { ...base, kind: "buckets", steps, time, minutes, stamp, days, consecutive: timedByRecord === false };
}

export function buildStepMapping(entry: StepsEntry, commands: ReadonlyMap<string, Command>): StepMapping | undefined {
  reportKeys(entry);
  const mapped = mappedValuesOf(entry, commands);
  if (mapped === undefined) return undefined;
  const { kind, steps = "", seconds, speed, place } = entry;
  if (kind === "acceleration") return buildAcceleration(entry, mapped);
  const { base, ofFrame, ofRecord } = mapped;
  const field = entry.steps === undefined ? undefined : findNumber(ofRecord ?? ofFrame, steps, place.at("steps"));
  if (kind === "buckets") return buildBuckets(entry, mapped, commands.get(entry.command)?.request);
  if (kind === "total") return { ...base, kind, steps };
  if (kind === "workout") {
    if (seconds !== undefined) findNumber(ofFrame, seconds, place.at("seconds"));
    if (speed !== undefined) findNumber(ofFrame, speed, place.at("speed"));
    return { ...base, kind, steps, seconds, speed };
  }
  const overflow = field ? Number(scaled(field, Number(field.max) + 1)) : 0;
  return { ...base, kind, steps, wrapsAt: entry.wrapsAt ?? overflow };
}

export const CLOCK_FIELDS = ["year", "month", "day", "hour", "minute", "second"] as const;

function requireFields(
  commands: ReadonlyMap<string, Command>,
  name: string,
  side: "request" | "response",
  fields: readonly string[],
  place: Place,
): void {
  const { request, response } = commands.get(name) ?? {};
  const layouts: readonly Layout[] | undefined = side === "request" ? request && [request.layout] : response?.layouts;
  if (layouts === undefined) {
    place.report(`No command called ${quote(name)} has a ${side}.`, suggest(name, commands.keys()));
    return;
  }
  const keys = layouts.flatMap(({ body }) => keysOf(body));
  const missing = fields.filter((field) => !keys.includes(field));
  if (missing.length > 0) {
    place.report(`The ${side} of ${quote(name)} lacks: ${listed(missing)}.`, `It has: ${listed(keys)}.`);
  }
}

export function buildBatteryAndClock(
  { battery, clock }: FileEntry,
  commands: ReadonlyMap<string, Command>,
): Pick<Model, "battery" | "clock"> {
  if (battery) requireFields(commands, battery.command, "response", [battery.percent], battery.place);
  if (clock?.read !== undefined) requireFields(commands, clock.read, "response", CLOCK_FIELDS, clock.place.at("read"));
  if (clock?.set !== undefined) requireFields(commands, clock.set, "request", CLOCK_FIELDS, clock.place.at("set"));
  return { battery, clock: clock ?? {} };
}
