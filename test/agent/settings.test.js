// Mistakes in a device's `protocol` and `key`, in agent.json and for `runAgent`.

import { chmodSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import { checkDevices, isKeyExposed, loadDevices, readConfig, stepSources } from "../../dist/host/agent/index.js";
import { runAgent } from "../../dist/host/index.js";
import { scratchFolder } from "../support/cli.js";

const KEY = "5be1c7a90d3f48e2b6a4f0917c28d35e";
const DIGITS = "58214739065128473906152847390615";
const SOURCES =
  "The step sources are banglejs, colmi-r02, ftms-treadmill, huami, infinitime, metawear, moyoung, walkingpad, zepp-os.";

/** Loads and checks the file as the agent does. */
async function load(text) {
  const path = join(scratchFolder(), "agent.json");
  writeFileSync(path, text);
  const devices = await loadDevices(readConfig(path), path);
  checkDevices(devices);
  return devices;
}

/** `keyText` is JSON, or something like it. */
function fileWith(settings, keyText) {
  const device = JSON.stringify({ source: "band", protocol: "huami", link: "sim:huami", ...settings });
  return `{ "devices": [${keyText === undefined ? device : device.replace(/}$/, `, ${keyText} }`)}] }`;
}

describe("a protocol that is no step source", () => {
  const messageFor = (protocol) => {
    const options = { url: "http://127.0.0.1:1", token: "token", data: scratchFolder(), once: true };
    return runAgent({ devices: [{ source: "a", protocol, link: "sim:huami" }], ...options }).catch(
      (error) => error.message,
    );
  };

  test.each([
    ["HUAMI", ["huami"]],
    ["huammi", ["huami"]],
    ["miband", ["huami", "zepp-os"]],
    ["mi-band-3", ["huami"]],
    ["mi-band-4", ["huami"]],
    ["MiBand7", ["zepp-os"]],
    ["amazfit", ["huami", "zepp-os"]],
    ["Amazfit GTS 4", ["zepp-os"]],
    ["amazfit-gtr-2", ["huami"]],
    ["dafit", ["moyoung"]],
    ["bangle", ["banglejs"]],
    ["Bangle.js", ["banglejs"]],
    ["qring", ["colmi-r02"]],
    ["colmi-r09", ["colmi-r02"]],
    ["pinetime", ["infinitime"]],
    ["kingsmith", ["walkingpad"]],
    ["mi-band-8", []],
    ["fitbit", []],
    ["led-strip", []],
  ])("%s leads to %j, and to the whole list", async (protocol, meant) => {
    const message = await messageFor(protocol);
    expect([...message.matchAll(/"([\w-]+)" \(/g)].map(([, name]) => name)).toEqual(meant);
    expect(message.slice(-SOURCES.length)).toBe(SOURCES);
  });

  test("agent.json gives the same advice", async () => {
    await expect(load(fileWith({ protocol: "dafit" }))).rejects.toThrow(/Did you mean "moyoung"/);
  });

  test("every step source has a description that fits a menu in 80 columns", () => {
    for (const { description } of stepSources()) expect(description).toMatch(/^.{8,48}$/);
  });
});

describe("a key", () => {
  const pairs = KEY.match(/../g);

  test.each([`"${KEY}"`, `"0x${KEY.toUpperCase()}"`, `" ${pairs.join(" ")} "`, DIGITS])("%s is taken", async (text) => {
    expect((await load(fileWith({}, `"key": ${text}`)))[0].key).toBe(text.replaceAll('"', ""));
  });

  test.each([
    [{}, `"key": ${KEY}`, /line 1: This is not JSON/],
    [{}, `"key": 0x${KEY}`, /double quotes/],
    [{}, `"key": 0${DIGITS.slice(1)}`, /line 1: This is not JSON/],
    [{}, `"key": ${DIGITS.slice(2)}e1`, /key must be 32 hex digits.*in quotes/],
    [{}, `"key": '${KEY}'`, /double quotes/],
    [{}, `"key": "${KEY}`, /Close the quotes/],
    [{}, `"key" "${KEY}"`, /colon expected/],
    [{}, `"${KEY}"`, /colon expected/],
    [{}, `"key": ["${KEY}"]`, /key must be 32 hex digits/],
    [{ key: KEY.slice(1) }, undefined, /"key" must be 32 hex digits/],
    [{ key: `${KEY}00` }, undefined, /"key" must be 32 hex digits/],
    [{ authKey: KEY }, undefined, /"authKey" is not a setting here. Known: .* key,/],
    [{ [KEY]: "key" }, undefined, /is not a setting here/],
    [{ source: KEY }, undefined, /"source" looks like a key/],
    [{ source: `0x${KEY}`, key: KEY }, undefined, /"source" looks like a key/],
    [{ source: pairs.join(":"), key: "band" }, undefined, /"source" looks like a key/],
    [{ source: undefined, key: KEY }, undefined, /devices.0.source must be given/],
    [{ protocol: KEY }, undefined, /known step source/],
    [{ link: KEY, key: KEY }, undefined, /is not a link/],
    [{ link: pairs.map((pair) => `0x${pair}`).join(", "), key: KEY }, undefined, /is not a link/],
    [{ hooks: KEY }, undefined, /no such file/],
    [{ clock: KEY, adapter: KEY, bond: KEY }, undefined, /adapter must be/],
    [{ protocol: "colmi-r02", key: KEY }, undefined, /takes no "key"/],
    [{}, undefined, /needs a "key".*gadgetbridge/],
  ])("%j with %s is refused, and not quoted", async (settings, keyText, reason) => {
    const error = await load(fileWith(settings, keyText)).catch((thrown) => thrown);
    expect(error.message).toMatch(reason);
    const shown = inspect(error).replace(/0x|[ ,:]/g, "");
    for (const secret of [KEY, DIGITS]) expect(shown).not.toContain(secret.slice(4, 12));
  });

  test.skipIf(process.platform === "win32").each([
    [0o755, 0o644, true],
    [0o711, 0o604, true],
    [0o750, 0o640, true],
    [0o755, 0o600, false],
    [0o700, 0o644, false],
  ])("in a folder of mode %i and a file of mode %i, exposed: %s", (folderMode, fileMode, isExposed) => {
    const folder = join(scratchFolder(), "data");
    const path = join(folder, "agent.json");
    mkdirSync(folder);
    writeFileSync(path, fileWith({ key: KEY }));
    chmodSync(folder, folderMode);
    chmodSync(path, fileMode);
    expect([isKeyExposed(readConfig(path), path), isKeyExposed({ devices: [{}] }, path)]).toEqual([isExposed, false]);
  });
});
