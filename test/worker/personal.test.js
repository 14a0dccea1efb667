// What a user sets for themselves: goals, steps added by hand, sources' looks, and links that need no terminal.

import { describe, expect, test } from "vitest";
import { goalOn } from "../../dist/sync/internal.js";
import { ADMIN_TOKEN } from "../support/in-process-worker.js";
import { Luck } from "../support/luck.js";
import { DAY, HOUR } from "../support/virtual-clock.js";
import { interval, virtualWorker, withDestinations, withSteps } from "../support/virtual-worker.js";

const MARCH = { from: "2026-03-01", to: "2026-03-31" };

describe("a new goal", () => {
  test("applies from the user's today, and one that is replaced on its first day is forgotten", async () => {
    const { client, clock } = await virtualWorker({ zone: "Asia/Tokyo" });
    await client.upload({ source: "ring", intervals: [interval("08:00", "09:00", 100)] });
    for (const goal of [7000, 8000]) await client.call("updateAccount", { goal });
    await clock.advance(2 * DAY);
    await client.call("updateAccount", { goal: 12_000 });
    const account = await client.call("account");
    const goals = [14, 15, 16, 17].map((day) => goalOn(`2026-03-${day}`, account));
    expect(goals).toEqual([10_000, 8000, 8000, 12_000]);
  });

  test("is also for the past, if no steps have come yet", async () => {
    const { client } = await virtualWorker();
    await client.call("updateAccount", { goal: 7000 });
    expect(goalOn("2020-01-01", await client.call("account"))).toBe(7000);
  });
});

describe("steps that are added by hand", () => {
  test("add to a day's total, can be changed and taken back, and reach the destinations", async () => {
    const { client, send, webhook, clock } = await withDestinations(["addWebhook"]);
    await send([interval("2026-03-13T00:00:00Z", "00:00", 8000)]);
    for (const steps of [2000, 2000, 500, 0]) {
      const answer = await client.call("setStepsByHand", { date: "2026-03-13", steps });
      await clock.advance(HOUR);
      expect([answer.steps, webhook.days()["2026-03-13"]]).toEqual([8000 + steps, 8000 + steps]);
    }
  });

  test("do not hide the steps that a device reports later", async () => {
    const { client } = await virtualWorker();
    await client.call("setStepsByHand", { date: "2026-03-13", steps: 2000 });
    await client.upload({ source: "ring", intervals: [interval("2026-03-13T20:00:00Z", "04:00", 800)] });
    const { total, sources } = await client.call("breakdown", MARCH);
    expect([total, sources.map(({ steps, overlap }) => [steps, overlap])]).toEqual([
      2800,
      [
        [2000, 0],
        [800, 0],
      ],
    ]);
  });

  test("change no other day, also inside a long chain of overlaps", async () => {
    const { client } = await virtualWorker({ at: "2026-04-20T00:00:00Z" });
    const luck = new Luck(1);
    const text = (ms) => new Date(ms).toISOString();
    for (const offsetMs of [0, 9 * HOUR]) {
      const starts = Array.from({ length: 30 }, (_, day) => Date.UTC(2026, 2, 1 + day) + offsetMs);
      const intervals = starts.map((ms) => interval(text(ms), text(ms + DAY), luck.between(1000, 9000)));
      await client.upload({ source: `totals ${offsetMs}`, intervals });
    }
    const expected = withSteps(await client.steps(MARCH));
    for (const date of Object.keys(expected).filter(() => luck.chance(0.4))) {
      expected[date] += 1234;
      await client.call("setStepsByHand", { date, steps: 1234 });
    }
    expect(withSteps(await client.steps(MARCH))).toEqual(expected);
    for (const [date, steps] of Object.entries(expected)) {
      expect([date, (await client.steps({ from: date, to: date })).total]).toEqual([date, steps]);
    }
  });

  test.each([
    ["2026-03-15", 100, "has not begun"],
    ["2026-03-13", 500_000, "No one can walk"],
    ["2026-03-13", -1, "must not be negative"],
  ])("are refused on %s if they are %i", async (date, steps, reason) => {
    const { client } = await virtualWorker();
    await expect(client.call("setStepsByHand", { date, steps })).rejects.toThrow(reason);
  });
});

test("a source keeps its colour when others come and go, and its title through uploads", async () => {
  const { client } = await virtualWorker();
  const add = (source) => client.upload({ source, intervals: [interval("08:00", "09:00", 100)] });
  const looks = async () =>
    (await client.call("sources", { colours: "all" })).sources.map(({ name, title, colour }) => [name, title, colour]);
  for (const source of ["watch", "ring", "band"]) await add(source);
  await client.call("updateSource", { source: "band", title: "Mi Band", colour: 7 });
  await client.call("deleteSource", { source: "watch" });
  await client.upload({ source: "band", intervals: [], heardAt: "2026-03-14T10:00:00Z" });
  await client.call("updateSource", { source: "band", excluded: true });
  expect(await looks()).toEqual([
    ["band", "Mi Band", 7],
    ["ring", undefined, 1],
  ]);
  await client.call("updateSource", { source: "band", title: null });
  expect((await looks())[0]).toEqual(["band", undefined, 7]);
});

test("the admin's sign-in link replaces no token, and works when the user has none left", async () => {
  const { worker, client, id } = await virtualWorker();
  const admin = worker.client(ADMIN_TOKEN);
  const signIn = async () => {
    const { url } = await admin.call("userSignInLink", { id });
    const body = JSON.stringify({ link: url.split("=")[1] });
    const headers = { "x-stepwire-page": "1", origin: "https://worker.example" };
    return (await worker.fetch("/v1/session", { method: "POST", headers, body })).status;
  };
  expect(await signIn()).toBe(201);
  const { tokens } = await client.call("tokens");
  expect(tokens).toHaveLength(1);
  await client.call("revokeToken", { id: tokens[0].id });
  expect(await signIn()).toBe(201);
  await expect(client.call("userSignInLink", { id })).rejects.toThrow("admin token");
});

test("a day that was deleted takes steps by hand, unless its added steps were deleted", async () => {
  const { client } = await virtualWorker();
  const add = (date, steps) => client.call("setStepsByHand", { date, steps });
  await client.upload({ source: "ring", intervals: [interval("2026-03-12T08:00:00Z", "2026-03-12T09:00:00Z", 9000)] });
  await add("2026-03-10", 500);
  await client.call("deleteSteps", { from: "2026-03-10", to: "2026-03-12" });
  expect(await add("2026-03-12", 2500)).toEqual({ date: "2026-03-12", steps: 2500 });
  await expect(add("2026-03-10", 500)).rejects.toThrow("deleting is permanent");
  expect((await client.steps(MARCH)).total).toBe(2500);
});
