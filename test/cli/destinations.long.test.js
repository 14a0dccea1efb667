// The verb "destinations" from end to end: "stepwire serve", with stand-ins for the services behind it.

import { expect, test } from "vitest";
import { IntervalsIcuStandIn, WebhookStandIn } from "../../dist/simulators/services/index.js";
import { listening, relayed, serveWithGoogle } from "../support/served.js";
import { interval } from "../support/virtual-worker.js";

const THE_DAY = ["--from", "2026-03-14", "--to", "2026-03-14"];
const UPLOAD = { source: "ring", intervals: [interval("08:00", "09:00", 1200), interval("10:00", "11:00", 300)] };

test("destinations are added, listed, tested, sent to again and removed, and workerd delivers to each", async () => {
  const [webhook, intervalsIcu] = [new WebhookStandIn(), new IntervalsIcuStandIn()];
  const env = { ALLOW_PRIVATE_DESTINATIONS: "true", INTERVALS_ICU_BASE_URL: await listening(intervalsIcu) };
  const { stepwire, client, google } = await serveWithGoogle({ env });
  const webhookUrl = await listening(webhook);
  await client.upload(UPLOAD);
  expect(
    (
      await stepwire(["destinations", "add", "webhook", webhookUrl, "--secret-stdin", "--history"], {
        input: webhook.secret,
      })
    ).code,
  ).toBe(0);
  const addIntervalsIcu = (input) =>
    stepwire(["destinations", "add", "intervals-icu", "--name", "Training"], { input });
  expect(await addIntervalsIcu("wrong")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("not accept this key"),
  });
  expect(await addIntervalsIcu(intervalsIcu.apiKey)).toMatchObject({
    code: 0,
    stdout: "3  Training: up to date.\n",
    stderr: expect.stringMatching(/It gets the days from \d{4}-/),
  });
  expect((await stepwire(["destinations", "resend", "Training", ...THE_DAY])).code).toBe(0);
  await relayed(client);
  expect([webhook.days(), intervalsIcu.days(), google.total()]).toEqual([
    { "2026-03-14": 1500 },
    { "2026-03-14": 1500 },
    1500,
  ]);
  expect((await stepwire(["history", "--google-fit", ...THE_DAY, "--json"])).json()[0].total).toBe(1500);
  expect(await stepwire(["destinations", "test", "2"])).toMatchObject({ code: 0, stdout: "It works.\n" });

  google.oauth.revokeGrants();
  expect(await stepwire(["destinations", "test", "google-fit"])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("revoked"),
  });
  await client.upload({ source: "ring", intervals: [interval("12:00", "13:00", 1)] });
  await expect
    .poll(async () => (await client.call("account")).destinations[0].state, { timeout: 60_000 })
    .toBe("parked");
  expect(await stepwire(["status"])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/! Destination +google-fit: stopped, 1 day to send/),
  });
  await stepwire(["destinations", "remove", "google-fit"]);
  expect((await stepwire(["destinations", "--json"])).json().map(({ kind }) => kind)).toEqual([
    "webhook",
    "intervals-icu",
  ]);

  await client.call("addDestination", { kind: "webhook", name: "2", url: webhookUrl, secret: webhook.secret });
  expect((await stepwire(["destinations", "remove", "2"])).code).toBe(0);
  expect((await client.call("account")).destinations.map(({ name }) => name)).toEqual(["Training", "2"]);
});
