// A browser and the real agent that take turns on one simulated device, with the real Worker on a virtual clock.
// The browser's side is the page's own code, on SQLite compiled to Wasm.

import { beforeAll, expect } from "vitest";
import { TURN_KINDS, takeTurn } from "../../dist/agent/index.js";
import { AGENT_TABLES, Agent } from "../../dist/host/agent/index.js";
import { SimulatedBangle, SimulatedHuami, SimulatedRing } from "../../dist/simulators/devices/index.js";
import { offsetMsAt } from "../../dist/sync/internal.js";
import { withMemorySql } from "../../dist/web/dashboard/sync/memory-sql.js";
import { ledgerTotal } from "../agent/harness.js";
import { Luck } from "../support/luck.js";
import { memorySql } from "../support/memory-sql.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { virtualWorker } from "../support/virtual-worker.js";

const KEY = "0123456789abcdef0123456789abcdef";
export const SOURCE = "worn";

export const FAMILIES = {
  "colmi-r02": { make: (options) => new SimulatedRing(options) },
  huami: { key: KEY, make: (options) => new SimulatedHuami({ ...options, days: 2, mtu: 247, transferMinutes: 900 }) },
  banglejs: { make: (options) => new SimulatedBangle({ ...options, history: options.history && 3 }) },
};

// SQLite's file is read on the real clock.
beforeAll(() => withMemorySql(async () => {}));

/** One account, with an agent and a browser that each have a token that may only upload. */
async function account(world, { client }) {
  const { worker, clock, kind, zone, device } = world;
  const { key } = FAMILIES[kind];
  const uploader = async () => {
    const { token } = await client.call("createToken", { name: "uploader", scopes: ["upload"] });
    return worker.client(token, async (url, request) => {
      const isCut = url.endsWith("/v1/steps") && side.uploadsLeft-- <= 0;
      const response = isCut && !side.losesOnlyReply ? undefined : await worker.fetch(url, request);
      if (isCut) throw new Error("No network.");
      return response;
    });
  };
  const [agentClient, browserClient] = [await uploader(), await uploader()];
  const connect = async () => {
    const link = device.connect();
    device.tamper = (packets) => {
      if (side.repliesLeft-- > 0) return packets;
      setTimeout(() => link.drop());
      return packets.slice(0, packets.length >> 1);
    };
    return link;
  };
  const hostClock = (boot, startMs) => ({ boot, uptimeMs: () => Date.now() - startMs, wallMs: () => Date.now() });
  const agentSetup = { sql: memorySql(AGENT_TABLES), clock: hostClock("pi", Date.now() - MINUTE), client: agentClient };
  const side = {
    client,
    /** The link is lost in the reply after this many, and the network after this many uploads. */
    repliesLeft: Number.POSITIVE_INFINITY,
    uploadsLeft: Number.POSITIVE_INFINITY,
    losesOnlyReply: false,
    memory: undefined,
    events: [],
    newAgent: (settings) =>
      new Agent([{ source: SOURCE, protocol: kind, key, link: connect, ...settings }], {
        ...{ ...agentSetup, zone, periodMs: 30 * MINUTE },
        onEvent: (event) => side.events.push(event),
      }),
    /** Both resolve to whether everything was read and uploaded. */
    agent: (settings) => clock.until(side.newAgent(settings).once()),
    browser(settings) {
      const setup = {
        ...{ zone, client: browserClient, clock: hostClock("browser", Date.now()), memory: side.memory },
        ledger: {
          checkpoints: () => client.call("checkpoints"),
          intervals: (query) => client.call("intervals", query),
        },
        onEvent: (event) => side.events.push(event),
        remember: (memory) => {
          side.memory = JSON.parse(JSON.stringify(memory));
        },
      };
      const worn = { ...TURN_KINDS[kind](), source: SOURCE, key, connect, ...settings };
      const turn = withMemorySql((sql) => takeTurn(worn, { ...setup, sql }, new AbortController().signal));
      const isCutOff = (error) => ["LINK_LOST", "WORKER_UNREACHABLE"].includes(error.code);
      return clock.until(turn).then(
        () => true,
        (error) => (isCutOff(error) ? false : Promise.reject(error)),
      );
    },
    total: () => ledgerTotal(client),
    async intervals() {
      const found = [];
      const range = {
        from: new Date(world.startMs - 30 * DAY).toISOString(),
        to: new Date(Date.now() + DAY).toISOString(),
      };
      for await (const interval of client.intervals({ ...range, limit: 2000 })) found.push(interval);
      return found;
    },
  };
  return side;
}

/** `offsetMinutes` is that of the device's clock. By default it shows the zone's time. */
export async function takingTurns(kind, { at, zone, offsetMinutes, history = true }) {
  const { worker, clock, client } = await virtualWorker({ at, zone });
  const utcOffsetMinutes = offsetMinutes ?? offsetMsAt(Date.now(), zone) / MINUTE;
  const device = FAMILIES[kind].make({ utcOffsetMinutes, history, now: () => Date.now() });
  const world = { worker, clock, kind, zone, device, startMs: Date.now() };
  return Object.assign(await account(world, { client }), world, {
    otherAccount: async () => account(world, await worker.addUser(zone)),
  });
}

/** Each starts up to three days before daylight saving begins or ends, if the zone has it. */
const SEASONS = [
  ["Europe/Berlin", "2026-03-29T00:00:00Z"],
  ["Europe/Berlin", "2026-10-25T00:00:00Z"],
  ["America/New_York", "2026-03-08T06:00:00Z"],
  ["America/New_York", "2026-11-01T05:00:00Z"],
  ["Asia/Kolkata", "2026-07-01T00:00:00Z"],
];

const SIDES = ["agent", "browser"];

/**
 * Random turns, some cut off. After each whole turn the ledger is compared with that of a second account, whose agent
 * reads the same device alone.
 */
export async function checkTurns(kind, seed) {
  const luck = new Luck(seed);
  const [zone, changeAt] = luck.pick(SEASONS);
  const at = Date.parse(changeAt) - luck.between(4 * HOUR, 3 * DAY);
  const offsetMinutes = luck.chance(0.35) ? luck.pick([-480, -210, 0, 345, 540]) : undefined;
  const world = await takingTurns(kind, { at, zone, offsetMinutes });
  const [{ device, clock }, alone] = [world, await world.otherAccount()];
  // A ring's clock cannot be read. If it is in another zone, its hours are estimates that depend on when it was read.
  const hasKnownClock = kind !== "colmi-r02" || offsetMinutes === undefined;
  const followsZone = kind !== "colmi-r02" && offsetMinutes === undefined && luck.chance(0.5);
  if (kind !== "colmi-r02" && luck.chance(0.25)) device.clockAheadMs = luck.pick([2, 40, 180]) * MINUTE;
  // A ring forgets old days, and this does not.
  let ringSteps = device.total;
  const wear = async (ms) => {
    for (const endMs = Date.now() + ms; Date.now() < endMs; ) {
      await clock.advance(Math.min(endMs - Date.now(), luck.between(MINUTE, 50 * MINUTE)));
      if (followsZone) device.utcOffsetMinutes = offsetMsAt(Date.now(), zone) / MINUTE;
      const steps = luck.between(1, 120);
      device.walk(steps);
      ringSteps += steps;
    }
  };
  const log = [`${kind}, seed ${seed}: ${zone}, clock ${offsetMinutes ?? (followsZone ? "follows" : "stays")}`];
  // In half of the runs, one of the two first meets the device after the clocks have changed.
  const [first, aloneUntilMs] = [luck.pick(SIDES), luck.chance(0.5) ? Date.parse(changeAt) + 3 * HOUR : 0];
  let hasSynced = false;
  // The last two turns are whole, and there is one of each.
  for (let turn = 0; turn < 14; turn++) {
    const who = SIDES[turn - 12] ?? (Date.now() < aloneUntilMs ? first : luck.pick(SIDES));
    const fault = turn < 12 && luck.chance(0.35) ? luck.pick(["link", "upload", "reply"]) : undefined;
    world.repliesLeft = fault === "link" ? luck.between(0, 6) : Number.POSITIVE_INFINITY;
    world.uploadsLeft = fault === "upload" || fault === "reply" ? luck.between(0, 1) : Number.POSITIVE_INFINITY;
    world.losesOnlyReply = fault === "reply";
    if (who === "browser" && luck.chance(0.1)) world.memory = undefined;
    const wasWhole = await world[who]();
    log.push(`${new Date().toISOString()} ${who} ${fault ?? ""} ${wasWhole}`);
    const story = log.join("\n");
    if (fault === undefined) expect(wasWhole, story).toBe(true);
    if (wasWhole) {
      const held = kind === "colmi-r02" ? ringSteps : device.total;
      expect(await alone.agent(), story).toBe(true);
      const shapeOf = ({ source, key, steps, start }) => `${source} ${key} ${steps} ${hasKnownClock ? start : ""}`;
      const [ours, theirs] = [await world.intervals(), await alone.intervals()];
      expect(ours.map(shapeOf).sort(), story).toEqual(theirs.map(shapeOf).sort());
      // Only a ring's bucket grows, and it ends when it was last seen to.
      if (kind !== "colmi-r02")
        expect(
          ours.map(({ end }) => end),
          story,
        ).toEqual(theirs.map(({ end }) => end));
      // The agent may give estimated hours a time that overlaps the browser's, until the browser's next turn.
      if (hasKnownClock || who === "browser") expect(await world.total(), story).toBe(held);
      else expect(await world.total(), story).toBeLessThanOrEqual(held);
    }
    hasSynced ||= wasWhole;
    await wear(
      hasSynced && luck.chance(wasWhole ? 0.5 : 0.2)
        ? luck.between(HOUR, 1.5 * DAY)
        : luck.between(MINUTE, 15 * MINUTE),
    );
    // Both ledgers are read in the same minute, so that they have the same buckets.
    await clock.advance(MINUTE - (Date.now() % MINUTE) + luck.between(1000, 20_000));
  }
  expect(world.events.map(({ message }) => message).join("\n")).not.toMatch(/older copy|gone back|already has this/);
  expect(device.forbidden ?? []).toEqual([]);
}
