// Pairing and bonds. The kernel and bluetoothd do the work, and the commands run as a user would run them.

import { expect, test } from "vitest";
import { ECHO_CHANNELS, EchoDevice, services } from "../links/echo.js";
import { run, start } from "../support/cli.js";
import { ADAPTERS, addEcho, DEADLINE_MS, open } from "./support/devices.js";
import { stack } from "./support/stack.js";

const PASSKEY = "042913";
const SECRET = Uint8Array.of(0xca, 0xfe);

/** Its value can be read only over an encrypted connection. */
function addLocked(passkey) {
  const device = new EchoDevice();
  device.written.push(SECRET);
  return addEcho({ device, services: services(undefined, ["read"]), passkey });
}

/** Gives the passkey only after the command has asked for it. */
async function pair({ link }, passkey, ...flags) {
  const args = ["pair", "--link", link, "--passkey-stdin", "--json", "--connect-timeout", `${DEADLINE_MS}`];
  const command = start([...args, ...flags], { input: null });
  await command.printed(/asks for its passkey/, "stderr");
  command.child.stdin.write(`${passkey}\n`);
  const ended = await command.ended;
  expect(ended.stdout + ended.stderr).not.toContain(passkey);
  return ended;
}

async function readOnce({ link: name }, options) {
  const link = await open(name, options);
  return link.read(ECHO_CHANNELS.readFrom, {}).finally(() => link.close());
}

test("a wrong passkey fails once, on the adapter that is named, and leaves no bond", async () => {
  const locked = await addLocked(Number(PASSKEY));
  const { code, stdout, stderr } = await pair(locked, "111111", "--adapter", "hci1");
  expect([code, stdout + stderr]).toEqual([1, expect.stringContaining("passkey was wrong")]);
  expect(locked.security).toMatchObject({ requests: 1, bonds: 0 });
  expect(locked.centrals).toEqual([ADAPTERS.hci1]);
});

test("a bond by passkey serves other processes, outlives bluetoothd, and is forgotten out of range", async () => {
  const locked = await addLocked(Number(PASSKEY));
  const paired = await pair(locked, PASSKEY);
  expect([paired.code, paired.json()], paired.stderr).toEqual([0, [{ link: locked.link, bonded: true, bond: "new" }]]);
  expect(await readOnce(locked)).toEqual(SECRET);

  await stack.stopBluetoothd();
  await stack.startBluetoothd();
  const bonds = [];
  expect(await readOnce(locked, { pairing: { onPaired: (bond) => bonds.push(bond) } })).toEqual(SECRET);
  expect(bonds).toEqual(["existing"]);
  expect(locked.security).toMatchObject({ requests: 1, bonds: 1 });

  locked.stopAdvertising();
  const forgot = await run(["pair", "--forget", "--link", locked.link, "--json"]);
  expect([forgot.code, forgot.json()], forgot.stderr).toEqual([0, [{ link: locked.link, forgotten: true }]]);
  locked.advertise({});
  await expect(readOnce(locked, { bond: true })).rejects.toMatchObject({ code: "PAIRING_FAILED" });
});

test("`bond` pairs with a device that has no passkey, and asks nobody", async () => {
  const locked = await addLocked(undefined);
  expect(await readOnce(locked, { bond: true })).toEqual(SECRET);
  expect(locked.security.bonds).toBe(1);
});
