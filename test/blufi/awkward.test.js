import { BlufiClient } from "stepwire/blufi";
import { describe, expect, test } from "vitest";
import { awkwardDevice } from "./awkward-device.js";
import { HOME, privateKeys, virtualTime } from "./harness.js";

const WRONG = { ...HOME, password: "wrong horse" };

describe.each([2, 3, 4])("an awkward device of version 1.%i", (minor) => {
  const refused = minor < 3 ? "TIMEOUT" : "WIFI_WRONG_PASSWORD";

  /** Returns a function that provisions the device, and resolves to the state or the error. */
  async function connected(options) {
    const clock = virtualTime();
    privateKeys();
    const esp = await clock.until(BlufiClient.connect(awkwardDevice({ minor, ...options })));
    return (settings) =>
      clock.until(esp.provision(settings, { timeoutMs: 15_000 })).then(
        ({ state }) => state,
        ({ code, message }) => `${code}: ${message}`,
      );
  }

  test.each([
    { starts: "idle" },
    { starts: "joined" },
    { starts: "joined", lagMs: 900 },
    { starts: "joined", quirks: { disconnect() {} } },
    { starts: "connecting" },
    { starts: "connecting", attemptMs: 600, lagMs: 900 },
    { starts: "idle", padding: "\0\0\0" },
  ])("joins with the right settings, and fails with wrong ones: %j", async (options) => {
    const provision = await connected(options);
    expect(await provision(WRONG)).toMatch(refused);
    expect(await provision(HOME)).toBe("joined");
    expect(await provision({ ssid: "Elsewhere" })).toMatch(minor < 3 ? "TIMEOUT" : "WIFI_NOT_FOUND");
  });

  test.each([
    ["in silence", () => {}],
    ["and says so", ({ report }) => setTimeout(report, 250)],
  ])("has not joined if it never leaves its old network, %s", async (_, connect) => {
    const provision = await connected({ starts: "joined", quirks: { connect, disconnect() {} } });
    expect(await provision(WRONG)).toMatch(/^TIMEOUT: .*never left "HomeNet"/);
  });

  test("has an unknown outcome if it disconnects before it confirms the request to connect", async () => {
    const provision = await connected({ quirks: { connect: ({ hangUp }) => hangUp() } });
    expect(await provision(HOME)).toMatch(/^LINK_LOST: .*has the settings.*is not known/);
  });
});
