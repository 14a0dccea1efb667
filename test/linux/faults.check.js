// Faults of bluetoothd and of the adapter, while a link is in use.

import { afterEach, expect, test } from "vitest";
import { ECHO_CHANNELS } from "../links/echo.js";
import { ADAPTERS, addEcho, open, until } from "./support/devices.js";
import { stack } from "./support/stack.js";

afterEach(() => stack.reset());

async function expectEcho(link) {
  const heard = [];
  await link.subscribe(ECHO_CHANNELS.hearOn, (bytes) => heard.push(...bytes), {});
  await link.write(ECHO_CHANNELS.writeTo, Uint8Array.of(7), { withResponse: true });
  await until(() => heard.length > 0);
  expect(heard).toEqual([7]);
}

const failure = (code, pattern) => ({ code, message: expect.stringMatching(pattern) });

test.each([
  {
    fault: "a crash of bluetoothd",
    cause: () => stack.stopBluetoothd("KILL"),
    error: failure("BLUETOOTH_OFF", /bluetoothd has stopped/),
    cure: () => stack.startBluetoothd(),
    adapterAfter: "hci0",
  },
  {
    fault: "an adapter that is switched off",
    cause: () => stack.setPowered("hci0", false),
    error: failure("BLUETOOTH_OFF", /hci0 is switched off/),
    adapterAfter: "hci1",
  },
  {
    fault: "an adapter that is blocked",
    cause: () => stack.setBlocked("hci0", true),
    error: failure("BLUETOOTH_OFF", /hci0 is blocked/),
    adapterAfter: "hci1",
  },
  {
    fault: "an adapter that is unplugged",
    cause: () => stack.unplug(),
    error: failure("BLUETOOTH_NO_ADAPTER", /hci0 was unplugged/),
    cure: () => stack.plug(),
    adapterAfter: "hci0",
  },
])("$fault ends a link with its cause, and the next link works", async (each) => {
  const first = await addEcho();
  const link = await open(first.link);
  await expectEcho(link);
  await each.cause();
  expect(await link.closed).toMatchObject(each.error);
  // btvirt has no supervision timeout, so the device ends its own half of the connection.
  await first.close();
  await each.cure?.();
  const second = await addEcho();
  await expectEcho(await open(second.link));
  expect(second.centrals).toEqual([ADAPTERS[each.adapterAfter]]);
});
