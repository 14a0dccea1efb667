// Real processes and real files, killed with no warning in the middle of a sync.

import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { start } from "../support/cli.js";
import { Luck } from "../support/luck.js";
import { overTcp, relayed, serve, serveHandler, serveWithGoogle } from "../support/served.js";
import { PROTOCOLS } from "../support/wearables.js";

/** A kill comes up to a few milliseconds after one of these, so that it falls inside a sync even on a slow machine. */
const MOMENTS = {
  agent: ["ring asked", "time answered", "upload sent", "upload answered"],
  workerd: ["upload sent", "upload answered", "Google asked", "Google written"],
};

/** Kills the agent or workerd during each of `count` syncs, and checks that no step is lost or doubled. */
export async function killDuringSyncs({ count, seed }) {
  const luck = new Luck(seed);
  let onMoment = () => {};
  const ring = new SimulatedRing({ utcOffsetMinutes: 0, history: false });
  ring.tamper = (packets) => onMoment("ring asked") ?? packets;
  const link = await overTcp(PROTOCOLS.ring, ring);
  const { google, env, data, agentData, token, ...first } = await serveWithGoogle({ detached: true });
  let worker = first;
  google.fault = ({ method }) => onMoment(method === "GET" ? "Google asked" : "Google written");

  // The agent keeps one address, although workerd comes back on another port.
  const forward = async (request) => {
    const { pathname } = new URL(request.url);
    const body = request.method === "POST" ? await request.text() : undefined;
    const answering = fetch(worker.url + pathname, {
      method: request.method,
      headers: { authorization: `Bearer ${token}` },
      body,
    });
    if (body) onMoment("upload sent");
    const answer = await answering;
    const text = await answer.text();
    onMoment(body ? "upload answered" : "time answered");
    return new Response(text, { status: answer.status });
  };
  const proxy = await serveHandler((request, { incoming }) =>
    forward(request).catch(() => {
      incoming.socket.destroy();
      return new Response(null, { status: 502 });
    }),
  );
  const sync = () =>
    start(["agent", "--protocol", "colmi-r02", "--link", link, "--zone", "UTC", "--once", "--data", agentData], {
      env: { STEPWIRE_URL: proxy, STEPWIRE_TOKEN: token },
    });

  let walked = 0;
  const victims = new Set();
  for (let kills = 0; kills < count; kills++) {
    const steps = luck.between(1, 60);
    ring.walk(steps);
    walked += steps;
    const victim = luck.chance(0.4) ? "workerd" : "agent";
    const chosen = luck.pick(MOMENTS[victim]);
    const seen = new Set();
    const reached = new Promise((resolve) => {
      onMoment = (moment) => void (seen.add(moment).has(chosen) && resolve());
    });
    const agent = sync();
    const early = await Promise.race([reached, agent.ended]);
    // Only Google's moments can come after the agent has exited, and only if the agent finished its sync.
    if (early && !(chosen.startsWith("Google") && early.code === 0 && seen.has("upload answered"))) {
      expect.fail(`The agent exited with code ${early.code} before "${chosen}":\n${early.stdout}${early.stderr}`);
    }
    await reached;
    victims.add(victim);
    await sleep(luck.between(0, 6));
    if (victim === "agent") agent.child.kill("SIGKILL");
    else process.kill(-worker.process.child.pid, "SIGKILL");
    const { code, stderr } = await agent.ended;
    // The code is null after a kill. The agent may also finish just before the kill, or fail because workerd has gone.
    expect(victim === "agent" ? [null, 0] : [0, 1], stderr).toContain(code);
    if (victim === "agent") continue;
    await worker.process.ended;
    worker = await serve({ data, env, detached: true });
  }

  expect([...victims].sort()).toEqual(["agent", "workerd"]);
  expect(await sync().ended).toMatchObject({ code: 0 });
  await relayed(worker.client);
  const { total } = await worker.client.steps({
    from: "2026-01-01",
    to: new Date(Date.now() + 600_000).toISOString(),
    by: "month",
  });
  expect({ ledger: total, googleFit: google.total() }).toEqual({ ledger: walked, googleFit: walked });
}
