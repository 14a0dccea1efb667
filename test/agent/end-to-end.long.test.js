// The agent's command against real workerd, as a user would run both.

import { createServer } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { fromHex } from "../support/bytes.js";
import { overTcp, relayed, serve, serveWithGoogle } from "../support/served.js";
import { sharedJson, withoutShared } from "../support/shared.js";
import { withSteps } from "../support/virtual-worker.js";
import { PROTOCOLS } from "../support/wearables.js";

const NO_DATA = "43ff0000000000000000000000000042";
const agentOn = (link, ...more) => ["agent", "--protocol", "colmi-r02", "--link", link, "--once", ...more];

/** A plain socket that answers each day's request with the packets from `replies(daysAgo)`, one byte at a time. */
async function fakeRing(replies) {
  const server = createServer((socket) => {
    socket
      .on("error", () => {})
      .on("data", ([command, daysAgo]) => {
        const packets = command === 0x43 ? (replies(daysAgo) ?? [NO_DATA]) : ["03400000000000000000000000000043"];
        for (const byte of fromHex(packets.join(""))) socket.write(Uint8Array.of(byte));
      });
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close());
  return `tcp:127.0.0.1:${server.address().port}`;
}

describe.skipIf(withoutShared)("packets captured from real rings", () => {
  const vectors = Object.values(sharedJson("vectors/wearables.json") ?? {}).find(Array.isArray) ?? [];
  const vector = (id) => vectors.find((each) => each.id === id);
  const AUGUST = { from: "2023-08-13", to: "2023-08-13", by: "hour" };

  test("reach the Worker and Google Fit in the right hours, once, and a bucket that grows is replaced", async () => {
    const { stepwire, client, google } = await serveWithGoogle({ zone: "Europe/Berlin" });
    const captures = vectors.filter(({ kind, id }) => kind === "capture" && /^colmi.*steps/.test(id));
    const days = captures.map(({ packets }) => packets);
    const link = await fakeRing((daysAgo) => days[daysAgo]);
    const sync = async () => {
      expect(await stepwire(agentOn(link, "--zone", "Europe/Berlin"))).toMatchObject({ code: 0, stderr: "" });
      await relayed(client);
    };
    await sync();
    expect(captures).toHaveLength(4);
    for (const { rows } of captures.map((capture) => capture.expect).filter((expected) => expected.rows)) {
      const hours = await client.steps({ from: rows[0].date, to: rows[0].date, by: "hour" });
      expect(withSteps(hours, 16)).toEqual(
        Object.fromEntries(rows.map(({ date, time, steps }) => [`${date}T${time}`, steps])),
      );
      for (const { start, end, steps } of hours.buckets) {
        expect(google.total(Date.parse(start), Date.parse(end))).toBe(steps);
      }
    }
    const totals = async () => [
      (await client.steps(AUGUST)).total,
      google.total(Date.parse("2023-08-13T00:00+02:00"), Date.parse("2023-08-14T00:00+02:00")),
    ];
    expect(await totals()).toEqual([1674, 1674]);

    const stored = async () => [
      await client.call("intervals", { from: "2023-01-01", to: "2026-12-31" }),
      [...google.store.streams.values()][0].changes.length,
    ];
    const before = await stored();
    await sync();
    expect(await stored()).toEqual(before);

    const five = days[captures.indexOf(vector("colmi-steps-five"))];
    const grown = fromHex(five.at(-1));
    grown[9] += 26;
    grown[15] += 26;
    days[days.indexOf(five)] = five.with(-1, Buffer.from(grown).toString("hex"));
    await sync();
    expect(await totals()).toEqual([1700, 1700]);
    expect(withSteps(await client.steps(AUGUST), 13)["2023-08-13T19"]).toBe(125);
  });

  test.each([
    ["colmi-missing-row", /frame 1 is missing/],
    ["colmi-bad-checksum", /corrupt packet/],
  ])("%s is reported and that day read again, and is never stored as a smaller total", async (id, reason) => {
    const { stepwire, client } = await serve();
    const { packets } = vector("colmi-steps-five");
    const bad = id === "colmi-missing-row" ? vector(id).packets : packets.with(2, vector(id).packets[0]);
    let badReplies = 4;
    const link = await fakeRing((daysAgo) => (daysAgo !== 0 ? undefined : badReplies-- > 0 ? bad : packets));
    expect(await stepwire(agentOn(link))).toMatchObject({ code: 1, stderr: expect.stringMatching(reason) });
    expect((await client.steps(AUGUST)).total).toBe(0);
    expect(await stepwire(agentOn(link))).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("being read again"),
    });
    expect((await client.steps({ ...AUGUST, by: "day", from: "2023-08-12", to: "2023-08-14" })).total).toBe(1674);
  });
});

test("with the Worker down the agent keeps what it read, says so, and delivers it later without the ring", async () => {
  const ring = new SimulatedRing({ utcOffsetMinutes: 0 });
  const first = await serve();
  await first.process.stop();
  const offline = await first.stepwire(agentOn(await overTcp(PROTOCOLS.ring, ring), "--zone", "UTC"));
  expect(offline).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/cannot be reached.*is kept, and will be sent later/),
  });
  const status = await first.stepwire(["status", "--json"]);
  expect([status.code, status.json()[0].backlog >= 7]).toEqual([1, true]);

  const again = await serve({ data: first.data });
  expect([again.token, again.adminToken]).toEqual([first.token, first.adminToken]);
  const withoutRing = await first.stepwire(agentOn("tcp:127.0.0.1:1"), { env: again.login });
  expect(withoutRing).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("Uploaded"),
    stderr: expect.stringContaining("Cannot connect"),
  });
  expect((await again.stepwire(["history", "--json"])).json()[0].total).toBe(ring.total);
});
