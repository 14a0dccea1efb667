// The manual's recipes, on a virtual clock.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Subject } from "rxjs";
import { describe, expect, test } from "vitest";
import { Device } from "../../dist/devices/index.js";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { bundled } from "../codec/support/protocols.js";
import { fencedBlocks, projectFolder } from "../support/docs.js";
import { pass, setUp, track, useVirtualClock } from "./harness.js";

function recipes(name) {
  const path = join(projectFolder(), name);
  writeFileSync(path, fencedBlocks("docs/devices.md").find(({ file }) => file === name).text);
  return import(path);
}

describe("on a virtual clock", () => {
  useVirtualClock();

  /** Says a sample at each of these times, numbered from 1. Resolves to what came out, and when. */
  async function through(operator, timesMs) {
    const { observe } = await recipes("streams.js");
    const { device, script } = setUp();
    const [startMs, seen] = [Date.now(), []];
    const subscription = observe(device, "SAMPLE")
      .pipe(operator)
      .subscribe((frames) =>
        seen.push(`${Date.now() - startMs}: ${[frames].flat().map(({ values }) => values.value)}`),
      );
    for (const [index, ms] of timesMs.entries()) setTimeout(() => script.say(`5a0${index + 1}`), ms);
    await pass(1000);
    subscription.unsubscribe();
    await pass();
    expect(script.subscriptions.size).toBe(0);
    return seen;
  }

  test("frames are batched by count or time, with no empty batch", async () => {
    const { batch } = await recipes("streams.js");
    expect(await through(batch(3, 100), [10, 20, 30, 40, 550])).toEqual(["30: 1,2,3", "130: 4", "630: 5"]);
  });

  test("frames are sampled: the first at once, then the latest of each period", async () => {
    const { sample } = await recipes("streams.js");
    expect(await through(sample(100), [10, 20, 30, 150, 160, 700])).toEqual(["10: 1", "110: 3", "210: 5", "700: 6"]);
  });

  test("streams of devices that come and go merge into one", async () => {
    const { merged } = await recipes("streams.js");
    const [arrivals, seen] = [new Subject(), []];
    merged(arrivals, "SAMPLE", (name, { code }) => seen.push(`${name} ${code}`)).subscribe(({ name, values }) =>
      seen.push(`${name} ${values.value}`),
    );
    const arrive = async (name) => {
      const { device, script } = setUp({ reconnect: false });
      arrivals.next({ name, device });
      await pass();
      return { device, script };
    };
    const say = ({ script }, hex) => pass(script.say(hex));
    const [a, b] = [await arrive("a"), await arrive("b")];
    await say(a, "5a01");
    await say(b, "5a02");
    await pass(a.script.drop());
    await say(b, "5a03");
    await b.device.close();
    await say(await arrive("c"), "5a04");
    expect(seen).toEqual(["a 1", "b 2", "a LINK_LOST", "b 3", "c 4"]);
  });

  test("a long batch reports progress as it goes", async () => {
    const { sendAll } = await recipes("loops.js");
    const progress = [];
    const batch = Array.from({ length: 50 }, (_, value) => ["SET", { value }]);
    track(sendAll(setUp({ script: { confirmMs: 10 } }).device, batch, (done, all) => progress.push(`${done}/${all}`)));
    await pass(25);
    expect(progress).toEqual(["1/50", "2/50"]);
    await pass(475);
    expect(progress.at(-1)).toBe("50/50");
  });

  test("a command is polled until a condition holds, with state from round to round", async () => {
    const { poll } = await recipes("loops.js");
    const { device, script } = setUp();
    script.onWrite = (hex) => script.say(`81${hex.slice(2)}0${Number(hex.slice(2)) + 2}`);
    const round = async (key) => (await device.send("GET", { key })).values.value;
    const polled = track(poll(round, 1, { until: (value) => value > 6, everyMs: 1000 }));
    await pass(1999);
    expect(script.writes).toEqual(["0101", "0103"]);
    await pass(60_000);
    expect([polled.result, script.writes.length]).toEqual([7, 3]);
  });

  test("a page of history is asked for only when it is wanted", async () => {
    const { history } = await recipes("loops.js");
    const [ring, daysAsked] = [new SimulatedRing(), []];
    ring.tamper = (packets, request) => daysAsked.push(request[1]) && packets;
    const pages = history(new Device(bundled("colmi-r02"), ring.connect()));
    for (const expected of [[], [0], [0, 1]]) {
      await pass(60_000);
      expect(daysAsked).toEqual(expected);
      await pages.next();
    }
  });
});
