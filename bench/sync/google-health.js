import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { GoogleStandIn } from "../../dist/simulators/services/index.js";
import { printTable } from "../support/table.js";
import { DAY, HOUR, MINUTE, text, withWorkerd } from "./workerd.js";

/** A tracker that is worn for 16 hours, with steps in one minute of five. */
const WORN_DAY = Array.from({ length: 16 * 60 }, (_, minute) => (minute % 5 === 0 ? 40 + (minute % 7) : 0));
const POLL_MS = 500;

/**
 * What it costs to read so many days of history from the Google Health stand-in, and then to pull with and without new steps.
 * Google Fit's stand-in is connected for the pulls. The counts include the polls that wait for the work to end.
 */
export async function measureGoogleHealth(days) {
  const google = new GoogleStandIn();
  const todayMs = Math.floor(Date.now() / DAY) * DAY;
  for (let day = 1; day <= days; day++) google.health.setMinutes(todayMs - day * DAY + 6 * HOUR, WORN_DAY);
  google.health.startsWithEmptyPage = false;
  let paths = [];
  google.fault = ({ path }) => void paths.push(path);
  const server = await google.listen();
  return withWorkerd(google.variables(server.url), async ({ addUser, meter }) => {
    const client = await addUser();
    const measure = async (start) => {
      const before = (await client.call("account")).googleHealth?.pulledAt ?? null;
      const isDone = ({ googleHealth, destinations }) =>
        googleHealth.pulledAt !== before && googleHealth.historyReached === null && !destinations[0]?.backlogDays;
      await meter();
      paths = [];
      const startMs = Date.now();
      await start();
      do await sleep(POLL_MS);
      while (!isDone(await client.call("account")));
      // Each alarm starts by asking for an access token.
      const alarms = paths.join("\n").split("/token").slice(1);
      const mostInAlarm = Math.max(...alarms.map((alarm) => alarm.trimEnd().split("\n").length));
      return { ...(await meter()), requests: paths.length, mostInAlarm, seconds: (Date.now() - startMs) / 1000 };
    };
    const pull = () => client.call("pullGoogleHealth");
    const walk = (minutesAgo) =>
      google.health.setMinutes((Math.floor(Date.now() / MINUTE) - minutesAgo) * MINUTE, [77]);

    const history = await measure(async () => fetch((await client.call("connectGoogleHealth")).url));
    await fetch((await client.call("connectGoogleFit")).url);
    // This pull is not counted, because its delivery also creates Google Fit's data source.
    walk(2);
    await measure(pull);
    walk(1);
    const [withSteps, unchanged] = [await measure(pull), await measure(pull)];
    const range = { from: text(todayMs - days * DAY), to: text(Date.now()), by: "month" };
    assert.equal((await client.steps(range)).total, google.health.total());
    return { history, withSteps, unchanged };
  }).finally(() => server.close());
}

export async function googleHealth() {
  const { history, withSteps, unchanged } = await measureGoogleHealth(365);
  const rows = Object.entries({
    "A year of history": history,
    "A pull with new steps, and their delivery": withSteps,
    "A pull with none": unchanged,
  }).map(([name, { written, read, requests, mostInAlarm, seconds }]) => [
    name,
    ...[written, read, requests, mostInAlarm, Math.round(seconds)].map(String),
  ]);
  printTable("Reading the Google Health stand-in on workerd", [
    ["Work", "Rows written", "Rows read", "Requests", "Most in an alarm", "Seconds"],
    ...rows,
  ]);
}
