// Faults of bluetoothd and of the adapter, while a link is in use.

import { afterEach, expect, test } from "vitest";
import { ADAPTERS, addEcho, hearEcho, open } from "./support/devices.js";
import { stack } from "./support/stack.js";

afterEach(() => stack.reset());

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
  expect(await hearEcho(link)).toEqual([7]);
  await each.cause();
  expect(await link.closed).toMatchObject(each.error);
  // btvirt has no supervision timeout, so the device ends its own half of the connection.
  await first.close();
  await each.cure?.();
  const second = await addEcho();
  expect(await hearEcho(await open(second.link))).toEqual([7]);
  expect(second.centrals).toEqual([ADAPTERS[each.adapterAfter]]);
});
