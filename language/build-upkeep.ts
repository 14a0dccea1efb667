// The commands by which the agent reads a device's battery, and reads and sets its clock.

import { listed, quote, suggest } from "../common/index.js";
import type { FileEntry } from "./grammar.js";
import type { Command, Layout, Model } from "./model.js";
import { keysOf } from "./nodes.js";
import type { Place } from "./problems.js";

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

export function buildUpkeep(
  { battery, clock }: FileEntry,
  commands: ReadonlyMap<string, Command>,
): Pick<Model, "battery" | "clock"> {
  if (battery) requireFields(commands, battery.command, "response", [battery.percent], battery.place);
  if (clock?.read !== undefined) requireFields(commands, clock.read, "response", CLOCK_FIELDS, clock.place.at("read"));
  if (clock?.set !== undefined) requireFields(commands, clock.set, "request", CLOCK_FIELDS, clock.place.at("set"));
  return { battery, clock: clock ?? {} };
}
