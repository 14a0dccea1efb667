// Google supports Fit's API until the end of 2026, and has not said how it will answer afterwards.

import { expect, test } from "vitest";
import { DAY, MINUTE } from "../support/virtual-clock.js";
import { interval, withDestinations } from "../support/virtual-worker.js";

const page = (status) => () =>
  new Response("<!DOCTYPE html><title>Google Fit</title>", { status, headers: { "content-type": "text/html" } });
const json = (status, reason) => () => Response.json({ error: { code: status, errors: [{ reason }] } }, { status });
const never = ({ signal }) => new Promise((_, reject) => signal.addEventListener("abort", reject));

/** Fit gives this answer to two days of steps. Google's OAuth and a webhook keep working. */
async function withFitAnswering(answer, at = "2027-01-02T12:00:00Z") {
  const world = await withDestinations(["connectGoogleFit", "addWebhook"], { at });
  const { worker, send, states } = world;
  const fit = { answer, requests: 0 };
  const { outgoing } = worker;
  worker.outgoing = async (url, init) => {
    if (!url.includes("/fitness/")) return outgoing(url, init);
    fit.requests++;
    return fit.answer?.(init) ?? outgoing(url, init);
  };
  await send([interval("08:00", "09:00", 400), interval("2026-03-13T08:00:00Z", "2026-03-13T09:00:00Z", 50)]);
  return { ...world, fit, state: async () => (await states())[0] };
}

/** Nothing more is sent to it, its backlog goes on growing, and all of that arrives if Fit does answer again. */
async function expectParked({ fit, state, send, clock, client, google, webhook }, problem) {
  expect(await state()).toMatchObject({ state: "parked", backlogDays: 2, problem: expect.stringMatching(problem) });
  fit.requests = 0;
  await send([interval("2026-03-12T08:00:00Z", "2026-03-12T09:00:00Z", 6)]);
  await clock.advance(30 * DAY);
  expect([fit.requests, (await state()).backlogDays, Object.keys(webhook.days()).length]).toEqual([0, 3, 3]);
  fit.answer = undefined;
  expect(await client.call("testDestination", { id: 1 })).toEqual({ problem: null });
  await clock.advance(MINUTE);
  expect([google.total(), await state()]).toMatchObject([456, { state: "ok", backlogDays: 0 }]);
}

test.each([
  ["403", json(403, "accessNotConfigured"), /\(403 accessNotConfigured\). Fit's API has ended, or is switched off/],
  ["404", json(404, "notFound"), /seems to be gone \(404 notFound\)/],
  ["410", json(410, "deleted"), /seems to be gone \(410 deleted\)/],
  ["401 to a new token", json(401, "authError"), /\(401 authError\).*may have been switched off/],
  ["a page with 403", page(403), /\(403\). Fit's API has ended/],
  ["a page with 404", page(404), /seems to be gone \(404\)/],
  ["a page with 200", page(200), /seems to be gone \(200 with a web page\)/],
  ["a redirect", () => Response.redirect("https://receiver.example/moved", 301), /seems to be gone \(301\)/],
])("%s parks it at once", async (_, answer, problem) => {
  await expectParked(await withFitAnswering(answer), problem);
});

test.each([
  ["500", json(500, "backendError"), /answered 500 backendError/],
  ["a page with 503", page(503), /answered 503/],
  ["429", json(429, "rateLimitExceeded"), /fewer requests/],
  ["a timeout", never, /could not be reached/],
])("%s is retried for about two days, and then parks it", async (_, answer, cause) => {
  const world = await withFitAnswering(answer);
  await world.clock.advance(DAY);
  expect(await world.state()).toMatchObject({ state: "retrying", problem: expect.stringMatching(cause) });
  await world.clock.advance(2 * DAY);
  expect(world.fit.requests).toBe(72);
  await expectParked(world, new RegExp(`72 attempts in a row.*${cause.source}.*may have been switched off`));
});

test("while Fit is supported, an outage of any length is retried", async () => {
  const { clock, state } = await withFitAnswering(page(503), "2026-12-20T12:00:00Z");
  await clock.advance(5 * DAY);
  expect(await state()).toMatchObject({ state: "retrying", problem: "Google answered 503." });
});
