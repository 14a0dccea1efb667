// The real agent and the real Worker on a virtual clock, with no faults but those that a test makes.

import { onTestFinished } from "vitest";
import { StepwireError } from "../../dist/devices/index.js";
import { AGENT_TABLES, Agent, localStatus } from "../../dist/host/agent/index.js";
import { memorySql } from "../support/memory-sql.js";
import { MINUTE } from "../support/virtual-clock.js";
import { virtualWorker, withSteps } from "../support/virtual-worker.js";
import { PROTOCOLS } from "../support/wearables.js";

/** All steps in the ledger, whatever their date. A fixed range from 1970 to 2099 would take most of a test's time. */
export async function ledgerTotal(client) {
  const { sources } = await client.call("sources");
  const times = sources.flatMap(({ firstAt, lastAt }) => (firstAt ? [firstAt, lastAt] : [])).sort();
  return times.length === 0 ? 0 : (await client.steps({ from: times[0], to: times.at(-1), by: "month" })).total;
}

/** `makeDevice` is called once the clock is virtual. `kind` is the device's source name, and its key in PROTOCOLS. */
export async function wearing(kind, makeDevice, { at, zone = "UTC", ...setup }) {
  const { clock, worker, client, token, id } = await virtualWorker({ at, zone });
  const totals = async (by, length, query) =>
    withSteps(
      await client.steps({
        from: new Date(Date.parse(at) - 10 * 1440 * MINUTE).toISOString().slice(0, 10),
        to: new Date().toISOString(),
        by,
        ...query,
      }),
      length,
    );
  let stopping = new AbortController();
  const world = {
    ...{ clock, worker, client, zone, token, setup },
    account: worker.objects.get(id),
    fetch: (...args) => worker.fetchWithClockError(world.workerErrorMs, ...args),
    device: makeDevice(),
    sql: memorySql(AGENT_TABLES),
    /** The Worker's address. By default, it is that of another machine. */
    url: undefined,
    inRange: true,
    online: true,
    hostErrorMs: 0,
    /** How far `/v1/time` is ahead. */
    workerErrorMs: 0,
    /** What the host's system says about its own clock. */
    isClockSet: undefined,
    bootedAtMs: Date.now() - MINUTE,
    links: [],
    events: [],
    days: (query) => totals("day", 10, query),
    hours: (query) => totals("hour", 13, query),
    total: () => ledgerTotal(client),
    messages: (type) => world.events.filter((event) => event.type === type).map(({ message }) => message),
    status: () => localStatus(world.sql),
    once: () => clock.until(agent().once()),
    async start() {
      stopping = new AbortController();
      world.running = agent().run(stopping.signal);
      await clock.advance(1000);
    },
    async stop() {
      stopping.abort();
      await clock.until(world.running);
    },
    leave() {
      world.inRange = false;
      world.links.at(-1)?.drop();
    },
  };
  const link = async () => {
    if (!world.inRange) throw new StepwireError("DEVICE_NOT_FOUND", "It is out of range.");
    world.links.push(world.device.connect());
    return world.links.at(-1);
  };
  const agent = () =>
    new Agent([{ source: kind, protocol: PROTOCOLS[kind], link, ...setup }], {
      sql: world.sql,
      clock: {
        boot: String(world.bootedAtMs),
        uptimeMs: () => Date.now() - world.bootedAtMs,
        wallMs: () => Date.now() + world.hostErrorMs,
        isSet: () => world.isClockSet,
      },
      client: worker.client(
        world.token,
        (...args) => (world.online ? world.fetch(...args) : Promise.reject(new Error("No network."))),
        world.url,
      ),
      zone: world.zone,
      periodMs: 30 * MINUTE,
      onEvent: (event) => world.events.push(event),
    });
  onTestFinished(() => stopping.abort());
  return world;
}

export function loseDatabase(world) {
  world.sql = memorySql(AGENT_TABLES);
}
