import { onTestFinished } from "vitest";
import { InProcessWorker } from "./in-process-worker.js";
import { VirtualClock } from "./virtual-clock.js";

/** A Worker with one user, on a virtual clock, for the length of the test. */
export async function virtualWorker({ at = "2026-03-14T20:00:00Z", zone = "UTC", ...options } = {}) {
  const clock = new VirtualClock(at);
  onTestFinished(() => clock.restore());
  const worker = new InProcessWorker(options);
  return { clock, worker, ...(await worker.addUser(zone)) };
}

/** Times such as "08:00" are on 2026-03-14, in UTC. */
export function interval(start, end, steps, more = {}) {
  const instant = (time) => (time.includes("T") ? time : `2026-03-14T${time.length === 5 ? `${time}:00` : time}Z`);
  return {
    start: instant(start),
    end: instant(end),
    steps,
    observedAt: instant(more.observedAt ?? end),
    ...(more.key && { key: more.key }),
  };
}

/** The buckets that have steps, by the start of their local time: "2026-03-14" for days, "2026-03-14T08" for hours. */
export function withSteps({ buckets }, length = 10) {
  return Object.fromEntries(
    buckets.filter(({ steps }) => steps > 0).map(({ start, steps }) => [start.slice(0, length), steps]),
  );
}

/** An account with destinations that get its whole history. `adders` names methods of InProcessWorker. `send` uploads, and lets the alarm run. */
export async function withDestinations(adders, options) {
  const world = await virtualWorker(options);
  const { worker, client, clock } = world;
  for (const add of adders) await worker[add](client, { history: true });
  return {
    ...world,
    ...worker,
    states: async () => (await client.call("account")).destinations,
    send: async (intervals, more) => {
      await client.upload({ source: "ring", intervals, ...more });
      await clock.advance(1000);
    },
  };
}
