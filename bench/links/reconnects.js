// A listener on real TCP connections, each of which the server ends after one report.

import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Device } from "../../dist/devices/index.js";
import { openLink } from "../../dist/host/index.js";
import { printTable } from "../support/table.js";
import { heldBytes } from "../support/timing.js";
import { protocol, withServer } from "./device.js";

const RECONNECTS = 1000;
/** After this many reconnections, compiled code and the engine's own tables have stopped growing. */
const WARM_UP = 3000;
/** A leaked connection would hold several kilobytes. */
const BYTES_PER_RECONNECT_MAX = 200;

const active = (kind) => process.getActiveResourcesInfo().filter((each) => each === kind).length;

export function reconnects() {
  return withServer(async (port) => {
    const { signal } = new AbortController();
    const links = [];
    const device = new Device(protocol, async (opening) => {
      const link = await openLink(`tcp:127.0.0.1:${port}`, { signal: opening });
      links.push(new WeakRef(link));
      return link;
    });
    const [reports, states] = [device.listen("REPORT", { signal }), device.states({ signal })];
    const reconnect = async (times) => {
      for (let time = 0; time < times; time++) {
        await reports.next();
        while ((await states.next()).value !== "disconnected");
        // A dialogue reconnects at once, while the listener alone would pause first.
        await device.exclusive(async () => {}, { signal }).catch(({ code }) => assert.equal(code, "LINK_LOST"));
      }
    };
    const census = async () => {
      await sleep(50);
      heldBytes();
      const kept = links.splice(0).filter((link) => link.deref()).length;
      return {
        kept,
        bytes: heldBytes(),
        timers: active("Timeout"),
        sockets: active("TCPSocketWrap"),
        listeners: getEventListeners(signal, "abort").length,
      };
    };
    await reconnect(WARM_UP);
    const before = await census();
    await reconnect(RECONNECTS);
    const after = await census();
    await device.close();
    const closed = await census();
    const row = (name, key) => [name, ...[before, after, closed].map((counts) => counts[key].toLocaleString("en-US"))];
    printTable(`${RECONNECTS.toLocaleString("en-US")} reconnects of a listener`, [
      ["Held", "Before", "After", "After `close()`"],
      row("old links", "kept"),
      row("timers", "timers"),
      row("sockets", "sockets"),
      row("listeners on the caller's signal", "listeners"),
      row("heap, bytes", "bytes"),
    ]);
    assert.deepEqual([closed.timers, closed.sockets, closed.listeners], [0, 0, 0]);
    assert.ok(after.kept <= 2 && after.bytes - before.bytes < RECONNECTS * BYTES_PER_RECONNECT_MAX);
  });
}
