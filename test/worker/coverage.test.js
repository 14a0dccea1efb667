// Which days a destination is sent, and what becomes of the destinations that the first release stored.

import { describe, expect, test } from "vitest";
import { useOlderTables } from "../support/older-tables.js";
import { DAY, HOUR } from "../support/virtual-clock.js";
import { interval, withDestinations } from "../support/virtual-worker.js";

const on = (date, steps, hour = 12) => interval(`${date}T${hour}:00:00Z`, `${date}T${hour}:30:00Z`, steps);
const OWN = { "2026-03-10": 9010, "2026-03-11": 9011, "2026-03-12": 9012, "2026-03-13": 9013 };
const WALKS = [on("2026-03-10", 10), on("2026-03-11", 11), on("2026-03-12", 12), on("2026-03-13", 13)];

/** The ledger and intervals.icu have different steps on the four days before today, which is 14 March. */
async function withOwnPast(options) {
  const world = await withDestinations([], options);
  for (const [date, steps] of Object.entries(OWN)) world.intervalsIcu.setDay(date, steps);
  await world.send([...WALKS, on("2026-03-14", 14, 10)]);
  return world;
}

describe("a destination without history", () => {
  const moreSteps = { source: "phone", intervals: [on("2026-03-13", 500, 15)] };

  test.each([
    ["a zone to the east", "updateAccount", { zone: "Pacific/Auckland" }, 27],
    ["a zone to the west", "updateAccount", { zone: "Pacific/Pago_Pago" }, 0],
    ["leaving a source out", "updateSource", { source: "ring", excluded: true }, 0],
    ["deleting a source", "deleteSource", { source: "ring" }, 0],
    ["deleting days", "deleteSteps", { from: "2026-03-01", to: "2026-03-13" }, 14],
    ["a late upload", "upload", moreSteps, 14],
    ["a new origin", "upload", { ...moreSteps, source: "ring", origin: "google-fit" }, 14],
  ])("keeps its own past after %s", async (_, operation, input, today) => {
    const { worker, client, clock, intervalsIcu, webhook } = await withOwnPast();
    await worker.addIntervalsIcu(client);
    await worker.addWebhook(client);
    await client.call(operation, input);
    await clock.advance(2 * HOUR);
    expect([intervalsIcu.days(), webhook.days()]).toEqual([{ ...OWN, "2026-03-14": today }, { "2026-03-14": today }]);
  });

  test("follows the days that were resent, and no day next to them", async () => {
    const { worker, client, clock, intervalsIcu } = await withOwnPast({ zone: "America/New_York" });
    const { id } = await worker.addIntervalsIcu(client);
    expect((await client.call("resendToDestination", { id, from: "2026-03-11", to: "2026-03-11" })).coverage).toEqual([
      { from: "2026-03-11", to: "2026-03-11" },
      { from: "2026-03-14", to: null },
    ]);
    await clock.advance(1000);
    expect(intervalsIcu.days()).toEqual({ ...OWN, "2026-03-11": 11, "2026-03-14": 14 });
    await client.call("updateSource", { source: "ring", excluded: true });
    await clock.advance(1000);
    expect(intervalsIcu.days()).toEqual({ ...OWN, "2026-03-11": 0, "2026-03-14": 0 });
    expect((await client.call("resendToDestination", { id })).coverage).toEqual([{ from: null, to: null }]);
  });

  test("is not resent a 0 for deleted steps that it never got", async () => {
    const { worker, client, clock, intervalsIcu } = await withOwnPast();
    const { id } = await worker.addIntervalsIcu(client);
    await client.call("deleteSteps", { from: "2026-03-01", to: "2026-03-13" });
    await client.call("resendToDestination", { id });
    await clock.advance(1000);
    expect(intervalsIcu.days()).toEqual({ ...OWN, "2026-03-14": 14 });
  });

  test("keeps its first day when it is given a new key", async () => {
    const { worker, client, clock, intervalsIcu, send } = await withOwnPast();
    await worker.addIntervalsIcu(client, { name: "Training" });
    await clock.advance(3 * DAY);
    expect(await worker.addIntervalsIcu(client)).toMatchObject({ name: "Training" });
    await send([on("2026-03-13", 1, 15), on("2026-03-15", 15)]);
    expect(intervalsIcu.days()).toEqual({ ...OWN, "2026-03-14": 14, "2026-03-15": 15 });
  });

  test("that takes UTC days gets nothing from before the user's midnight", async () => {
    const { worker, client, google, send } = await withOwnPast({ zone: "Europe/Berlin" });
    await worker.connectGoogleFit(client);
    await send([on("2026-03-13", 200, 22), on("2026-03-13", 300, 23)]);
    expect(google.total()).toBe(314);
  });
});

test.each([
  ["left out", { excluded: true }, "updateAccount", { zone: "Asia/Tokyo" }],
  ["left out", { excluded: true }, "deleteSource", { source: "other" }],
  ["from there", { origin: "intervals-icu" }, "updateAccount", { zone: "Asia/Tokyo" }],
  ["from there", { origin: "intervals-icu" }, "updateSource", { source: "other", excluded: true }],
  ["from there", { origin: "intervals-icu" }, "deleteSource", { source: "other" }],
])("steps that are %s set no day to 0, even with history: %j, %s", async (_, traits, operation, input) => {
  const { client, clock, intervalsIcu, send } = await withDestinations(["addIntervalsIcu"]);
  await send(WALKS, { source: "other", ...traits });
  await client.call(operation, input);
  await clock.advance(1000);
  expect(intervalsIcu.days()).toEqual({});
});

describe("a destination that the first release stored", () => {
  const RELEASED_VERSION = 3;

  function downgrade({ worker, id }, outbox = []) {
    const released = useOlderTables(worker, id, RELEASED_VERSION);
    for (const row of outbox) released.run("INSERT INTO outbox VALUES (?, ?, ?, ?, ?, ?)", ...row);
    return released;
  }

  test("keeps its own past, and gets the steps since the last sync", async () => {
    const world = await withOwnPast();
    const { worker, client, clock, intervalsIcu, send, states } = world;
    await worker.addIntervalsIcu(client);
    await clock.advance(DAY);
    await send([], { heardAt: new Date().toISOString() });
    await clock.advance(3 * DAY);
    downgrade(world);
    await send([on("2026-03-15", 15, 22), on("2026-03-17", 17)]);
    await client.call("updateAccount", { zone: "Europe/London" });
    await clock.advance(1000);
    expect(intervalsIcu.days()).toEqual({ ...OWN, "2026-03-14": 14, "2026-03-15": 15, "2026-03-17": 17 });
    expect(await states()).toMatchObject([{ coverage: [{ from: "2026-03-15", to: null }] }]);
  });

  test.each([
    ["a ring that has long been silent", { ring: 30 }, true, "2026-04-23"],
    ["a ring that was heard before a watch", { ring: 5, watch: 0 }, true, "2026-04-18"],
    ["a script without a heartbeat", { script: 2 }, false, "2026-04-21"],
    ["an old import", { csv: 20 }, false, "2026-04-23"],
  ])("starts its coverage at the earliest recent sync, with %s", async (_, daysAgo, hasHeartbeat, from) => {
    const world = await withDestinations([]);
    const { worker, client, clock, send, states } = world;
    await clock.advance(40 * DAY);
    for (const [source, days] of Object.entries(daysAgo)) {
      const at = new Date(Date.now() - days * DAY).toISOString();
      await send([on(at.slice(0, 10), 5)], { source, ...(hasHeartbeat && { heardAt: at }) });
    }
    await worker.addIntervalsIcu(client);
    downgrade(world);
    expect(await states()).toMatchObject([{ coverage: [{ from, to: null }] }]);
  });

  test.each([
    ["deleteSteps", { from: "2026-03-01", to: "2026-03-13" }],
    ["deleteSource", { source: "ring" }],
    ["updateSource", { source: "ring", excluded: true }],
  ])("loses the steps that %s took away when they are resent, and no value of its own", async (operation, input) => {
    const world = await withDestinations(["addIntervalsIcu", "connectGoogleFit"], { zone: "Europe/Berlin" });
    const { client, clock, intervalsIcu, google, send } = world;
    intervalsIcu.setDay("2026-03-11", 9011);
    await send([on("2026-03-10", 10), on("2026-03-12", 12), on("2026-03-13", 13)]);
    await send([on("2026-03-11", 11)], { source: "never counted", excluded: true });
    await clock.advance(2 * HOUR);
    downgrade(world);
    await client.call(operation, input);
    await client.call("resendToDestination", { id: 1, from: "2026-03-10", to: "2026-03-11" });
    await clock.advance(1000);
    expect(intervalsIcu.days()).toEqual({ "2026-03-10": 0, "2026-03-11": 9011, "2026-03-12": 12, "2026-03-13": 13 });
    expect(google.total()).toBe(35);
    for (const id of [1, 2]) await client.call("resendToDestination", { id });
    await clock.advance(1000);
    expect(intervalsIcu.days()).toEqual({ "2026-03-10": 0, "2026-03-11": 9011, "2026-03-12": 0, "2026-03-13": 0 });
    expect(google.total()).toBe(0);
  });

  test("keeps its waiting days, audits, events and refused steps", async () => {
    const world = await withOwnPast();
    const { worker, client, clock, intervalsIcu, webhook, states } = world;
    await worker.addIntervalsIcu(client);
    await worker.addWebhook(client);
    await clock.advance(2 * HOUR);
    const event = { type: "source.quiet", subject: 'Zoë\'s "ring"', data: { source: 'Zoë\'s "ring"' } };
    const released = downgrade(world, [
      [1, "2026-03-10", Date.now(), null, 4, 0],
      [1, "2026-03-12", Date.now(), null, 0, Date.now() + HOUR],
      [2, `source.quiet ${event.subject}`, Date.now(), JSON.stringify(event), 0, 0],
    ]);
    released.run("INSERT INTO refusals VALUES (2, '2026-03-01', 9001, 'Too many.')");
    expect(await states()).toMatchObject([
      { backlogDays: 1, refusedSteps: 0 },
      { backlogDays: 0, refusedSteps: 9001, problem: "Too many." },
    ]);
    await clock.advance(1000);
    expect(intervalsIcu.days()).toEqual({ ...OWN, "2026-03-10": 10, "2026-03-14": 14 });
    expect(webhook.messages.at(-1)).toMatchObject({ type: event.type, data: event.data });
    await clock.advance(HOUR);
    expect(intervalsIcu.days()).toEqual({ ...OWN, "2026-03-10": 10, "2026-03-12": 12, "2026-03-14": 14 });
  });
});
