import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { GoogleStandIn, IntervalsIcuStandIn, WebhookStandIn } from "../../dist/simulators/services/index.js";
import { printTable } from "../support/table.js";
import { DAY, HOUR, text, withWorkerd } from "./workerd.js";

const STEPS_A_DAY = 4000;
const DAYS_PER_UPLOAD = 2000;
const SOURCES = ["ring", "phone", "watch"];

const sum = (days) => Object.values(days).reduce((total, steps) => total + steps, 0);

const KINDS = {
  webhook: {
    StandIn: WebhookStandIn,
    variables: () => ({ ALLOW_PRIVATE_DESTINATIONS: "true" }),
    add: (client, { secret }, url) => client.call("addDestination", { kind: "webhook", url, secret }),
    total: (service) => sum(service.days()),
  },
  "intervals-icu": {
    StandIn: IntervalsIcuStandIn,
    variables: (_, url) => ({ INTERVALS_ICU_BASE_URL: url }),
    add: (client, { apiKey }) => client.call("addDestination", { kind: "intervals-icu", apiKey }),
    total: (service) => sum(service.days()),
  },
  "google-fit": {
    StandIn: GoogleStandIn,
    variables: (service, url) => service.variables(url),
    add: async (client) => fetch((await client.call("connectGoogleFit")).url),
    total: (service) => service.total(),
  },
};

/** Each source reports the same walk on each of the days before today. */
async function uploadHistory(client, days) {
  const todayMs = Math.floor(Date.now() / DAY) * DAY;
  const intervals = Array.from({ length: days }, (_, index) => {
    const [start, end] = [10 * HOUR, 10.25 * HOUR].map((ms) => text(todayMs - (index + 2) * DAY + ms));
    return { start, end, steps: STEPS_A_DAY, observedAt: end };
  });
  for (const source of SOURCES) {
    for (let index = 0; index < days; index += DAYS_PER_UPLOAD) {
      await client.upload({ source, intervals: intervals.slice(index, index + DAYS_PER_UPLOAD) });
    }
  }
}

/**
 * Sends a history to a destination that fails at first. Resolves to the rows that a poll of the dashboard reads
 * before and with that backlog, and to the rows and requests of sending it. The audits an hour later are not included.
 */
export function measureBacklog(kind, days) {
  const { StandIn, variables, add, total } = KINDS[kind];
  const service = new StandIn();
  return service.listen().then((server) =>
    withWorkerd(variables(service, server.url), async ({ addUser, meter }) => {
      const client = await addUser();
      const status = async () => (await client.call("account")).destinations[0];
      const rowsOfPoll = async () => {
        await meter();
        await Promise.all(["account", "today", "sources"].map((operation) => client.call(operation)));
        return (await meter()).read;
      };
      await client.call("updateAccount", { zone: "Europe/Berlin" });
      await uploadHistory(client, days);
      await add(client, service, server.url);
      const emptyPoll = await rowsOfPoll();

      // The long pause keeps retries out of the poll's count.
      const { answer } = service;
      service.answer = async () => new Response(null, { status: 429, headers: { "retry-after": "3600" } });
      await meter();
      const { id, backlogDays } = await client.call("resendToDestination", { id: (await status()).id });
      const queuing = await meter();
      while ((await status()).state === "ok") await sleep(50);
      const backlogPoll = await rowsOfPoll();

      let requests = 0;
      service.answer = answer;
      service.fault = () => void requests++;
      await client.call("testDestination", { id });
      while (total(service) < days * STEPS_A_DAY) await sleep(250);
      while ((await status()).backlogDays > 0) await sleep(50);
      const sending = await meter();
      assert.deepEqual([backlogDays, total(service)], [days, days * STEPS_A_DAY]);
      const perDay = (key) => (queuing[key] + sending[key]) / days;
      return { emptyPoll, backlogPoll, readPerDay: perDay("read"), writtenPerDay: perDay("written"), requests };
    }).finally(() => server.close()),
  );
}

export async function rowsRead() {
  const rows = [["To", "Read a day", "Written a day", "Requests", "Read by a poll", "The same with the backlog"]];
  for (const kind of Object.keys(KINDS)) {
    const { readPerDay, writtenPerDay, requests, emptyPoll, backlogPoll } = await measureBacklog(kind, 3650);
    rows.push([kind, readPerDay, writtenPerDay, ...[requests, emptyPoll, backlogPoll].map(String)]);
  }
  printTable(`Rows for queuing and sending ten years from ${SOURCES.length} sources to a stand-in`, rows);
}
