// Walking pads in a scan and in `status`.

import { expect, test } from "vitest";
import { readStatus, withDatabase } from "../../dist/host/agent/index.js";
import { scan } from "../../dist/host/index.js";
import { addEcho, firstOf } from "../links/ble-helpers.js";
import { uuid } from "../links/echo.js";
import { scratchFolder } from "../support/cli.js";
import { DAY } from "../support/virtual-clock.js";
import { virtualRadio } from "../support/virtual-radio/index.js";

test("a scan knows a WalkingPad by its name and a treadmill by its service, and fe00 alone is no pad", async () => {
  const radio = await virtualRadio();
  await addEcho(radio, { name: "WalkingPad", rssi: -40 });
  await addEcho(radio, { advertised: [uuid("1826")], rssi: -50 });
  await addEcho(radio, { advertised: [uuid("fe00")], rssi: -60 });
  const found = await firstOf(3, scan({ durationMs: 60_000 }));
  const protocols = found.sort((a, b) => b.rssi - a.rssi).map((device) => device.protocols);
  expect(protocols).toEqual([["walkingpad"], ["ftms-treadmill"], []]);
});

test("status marks a pad that is switched off only after 30 days", async () => {
  const folder = scratchFolder();
  const rows = [
    ["a", 29, "DEVICE_OFF"],
    ["b", 31, "DEVICE_OFF"],
    ["c", 2, "BLUETOOTH_OFF"],
  ];
  await withDatabase(folder, (sql) => {
    for (const [name, days, code] of rows) {
      sql.run("INSERT INTO health VALUES (?, ?, ?, '')", name, Date.now() - days * DAY, code);
    }
  });
  const { lines } = await readStatus(folder);
  expect(lines.filter(({ label }) => label === "Device").map((line) => line.needsAttention)).toEqual([
    false,
    true,
    true,
  ]);
});
