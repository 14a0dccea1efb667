// Pairing, and the choice of a back end, against a simulated BlueZ.

import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test, vi } from "vitest";
import { sleep } from "../../dist/common/index.js";
import { openLink } from "../../dist/host/index.js";
import { addEcho, open, until } from "../links/ble-helpers.js";
import { run, scratchFolder, start } from "../support/cli.js";
import { hasDbusDaemon, refusal, simulatedBluez } from "../support/simulated-bluez/index.js";
import { virtualRadio } from "../support/virtual-radio/index.js";

const PRETEND_TERMINAL = fileURLToPath(new URL("../support/pretend-terminal.cjs", import.meta.url));

/** A device that shows the passkey 004217. */
async function lockedDevice() {
  const bluez = await simulatedBluez();
  const device = bluez.add({ Name: "COLMI R09_C302" });
  device.onPair = async (ask, capability) => {
    const given = capability.startsWith("Keyboard") && (await ask("RequestPasskey").catch(() => undefined));
    if (given !== 4217) throw refusal("AuthenticationFailed", "Authentication Failed");
  };
  return { bluez, device };
}

describe.runIf(hasDbusDaemon)("with BlueZ", () => {
  test("--passkey-stdin reads a line when it is asked, the bond is kept, and --forget removes it out of range", async () => {
    const { bluez, device } = await lockedDevice();
    const pairing = start(["pair", "--link", device.link, "--passkey-stdin", "--json"], { input: null });
    await pairing.printed(/asks for its passkey/, "stderr");
    pairing.child.stdin.write("004217\r\n");
    const { code, json, stdout, stderr } = await pairing.ended;
    expect([code, json()]).toEqual([0, [{ link: device.link, bonded: true, bond: "new" }]]);
    expect(stdout + stderr).not.toContain("4217");
    const again = await run(["pair", "--link", device.link, "--passkey-stdin", "--json"], { input: null });
    expect([again.code, again.json()[0].bond, bluez.count("Pair")]).toEqual([0, "existing", 1]);
    device.advertised = undefined;
    const forget = async () => (await run(["pair", "--link", "ble:r09_", "--forget", "--json"])).json();
    expect(await forget()).toEqual([{ link: device.link, forgotten: true }]);
    expect(await forget()).toEqual([{ link: "ble:r09_", forgotten: false }]);
  });

  test.each([
    ["654321\n004217\n", /passkey was wrong/],
    ["", /stdin ended/],
    ["6543210\n", /no passkey/],
  ])("the input %j fails once, and is not shown", async (input, message) => {
    const { bluez, device } = await lockedDevice();
    const { code, stdout, stderr } = await run(["pair", "--link", device.link, "--passkey-stdin"], { input });
    expect([code, stdout, stderr, bluez.count("Pair")]).toEqual([1, "", expect.stringMatching(message), 1]);
    expect(stderr).not.toContain("654321");
  });

  test("--bond asks on a terminal, and the agent says to run pair", async () => {
    const { device } = await lockedDevice();
    const env = { STEPWIRE_URL: "http://127.0.0.1:1", STEPWIRE_TOKEN: "none" };
    const agent = await run(
      [
        "agent",
        "--once",
        "--bond",
        "--protocol",
        "colmi-r02",
        "--link",
        device.link,
        "--data",
        join(scratchFolder(), "data"),
      ],
      { env },
    );
    expect([agent.code, agent.stderr]).toEqual([1, expect.stringContaining("stepwire pair")]);
    const NODE_OPTIONS = `${process.env.NODE_OPTIONS} --require ${JSON.stringify(PRETEND_TERMINAL)}`;
    const inspect = start(["inspect", "--bond", "--link", device.link], { input: null, env: { NODE_OPTIONS } });
    await inspect.printed(/Type the passkey/, "stderr");
    inspect.child.stdin.end("004217\r");
    expect([(await inspect.ended).code, device.values.Bonded]).toEqual([0, true]);
  });

  test("a program may answer after the deadline for connecting", async () => {
    const { device } = await lockedDevice();
    const [timeoutMs, bonds] = [8000, []];
    const askPasskey = () => sleep(timeoutMs).then(() => "004 217");
    await open(device.link, { timeoutMs, pairing: { askPasskey, onPaired: (bond) => bonds.push(bond) } });
    expect(bonds).toEqual(["new"]);
  });

  test("a program confirms and shows passkeys with their zeros, and a refusal leaves no bond", async () => {
    const { device } = await lockedDevice();
    const shown = [];
    device.onPair = async (ask) => {
      await ask("RequestConfirmation", "u", 42).catch(() => Promise.reject(refusal("AuthenticationFailed", "Failed")));
      await ask("DisplayPasskey", "uq", 7, 0);
    };
    const pairing = (isSame) => ({
      confirmPasskey: (passkey) => shown.push(passkey) && isSame,
      showPasskey: (passkey) => shown.push(passkey),
    });
    await expect(openLink(device.link, { pairing: pairing(false) })).rejects.toMatchObject({ code: "PAIRING_FAILED" });
    expect(device.values.Bonded).toBe(false);
    await open(device.link, { pairing: pairing(true) });
    expect(shown).toEqual(["000042", "000042", "000007"]);
  });

  test("a device that leaves during its question ends the prompt, and is not asked again", async () => {
    const { bluez, device } = await lockedDevice();
    let prompt;
    device.onPair = async (ask) => {
      ask("RequestPasskey").catch(() => {});
      await until(() => prompt);
      device.drop();
      throw refusal("AuthenticationCanceled", "Authentication Canceled");
    };
    const askPasskey = ({ signal }) => {
      prompt = signal;
      return new Promise(() => {});
    };
    await expect(openLink(device.link, { pairing: { askPasskey } })).rejects.toMatchObject({ code: "PAIRING_FAILED" });
    expect([prompt.aborted, bluez.count("Pair")]).toEqual([true, 1]);
  });

  test("BlueZ is the default, unless a variable of noble's is set", async () => {
    const [radio, bluez] = [await virtualRadio(), await simulatedBluez()];
    const [peer, device] = [await addEcho(radio), bluez.add()];
    await (await openLink(device.link)).close();
    expect([bluez.count("Connect"), peer.attempts.length]).toEqual([1, 0]);
    vi.stubEnv("NOBLE_HCI_DEVICE_ID", "0");
    await (await openLink(peer.link)).close();
    expect([bluez.count("Connect"), peer.attempts.length]).toEqual([1, 1]);
  });

  test("a process that may use noble does so where D-Bus refuses its user", async () => {
    const [radio] = [await virtualRadio(), await simulatedBluez({ deniesBluez: true })];
    const peer = await addEcho(radio);
    expect((await open(peer.link)).identity).toBe(peer.link);
  });

  test("while bluetoothd restarts, the error names that and not noble's capability", async () => {
    const [, bluez] = [await virtualRadio({ adapter: "denied" }), await simulatedBluez()];
    const device = bluez.add();
    const link = await openLink(device.link);
    bluez.stop();
    await link.closed;
    await expect(openLink(device.link)).rejects.toMatchObject({
      code: "BLUETOOTH_OFF",
      message: expect.stringContaining("bluetoothd"),
    });
  });
});
