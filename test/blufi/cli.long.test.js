import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { BLUFI_SERVICE } from "stepwire/blufi";
import { SimulatedEsp32 } from "stepwire/testing";
import { expect, test } from "vitest";
import { toHex } from "../support/bytes.js";
import { run, scratchFolder, start } from "../support/cli.js";
import { virtualRadio } from "../support/virtual-radio/index.js";
import { BLUFI_GATT, HOME, utf8 } from "./harness.js";

const TERMINAL = fileURLToPath(new URL("../support/pretend-terminal.cjs", import.meta.url));
const [DOWN, ENTER] = ["\x1b[B", "\r"];

function boardAmong(networks, settings = "") {
  const file = join(scratchFolder(), "networks.json");
  writeFileSync(file, JSON.stringify(networks));
  return `sim:esp32,version=1.3${settings},networks=${file}`;
}

test("networks are listed by strength with their names escaped, and a wrong password is asked for again", async () => {
  const strange = "caf\udce9\x1b[2J\n";
  const link = boardAmong([
    { ssid: "Far", rssi: -80 },
    { ssid: strange, rssi: -60, password: " spaced out " },
    { ssid: "Near", rssi: -30 },
    { ssid: "Near", rssi: -70 },
  ]);
  const env = { NODE_OPTIONS: `${process.env.NODE_OPTIONS} --require ${JSON.stringify(TERMINAL)}`, NO_COLOR: "1" };
  const { child, printed, ended } = start(["provision", "--link", link], { env, input: null });
  const [list] = await printed(/Which network\?.*Scan again/s, "stderr");
  expect(list.match(/-\d+ dBm .*/g)).toEqual(["-30 dBm  Near", "-60 dBm  caf\\xe9\\x1b[2J\\x0a", "-80 dBm  Far"]);
  child.stdin.write(DOWN + ENTER);
  await printed(/Password of/, "stderr");
  child.stdin.write(`spaced out${ENTER}`);
  await printed(/Wrong password.*Password of/s, "stderr");
  child.stdin.end(` spaced out ${ENTER}`);
  const { code, stdout, stderr } = await ended;
  expect([code, stdout]).toEqual([0, 'Joined "caf\\xe9\\x1b[2J\\x0a" (02:00:00:00:00:02).\n']);
  expect(stderr).not.toContain("spaced");
  expect(stderr).not.toContain("\x1b[2J");
});

test("a password from PowerShell is read, and is in no output, trace or capture even in plaintext", async () => {
  const capture = join(scratchFolder(), "capture.jsonl");
  const link = boardAmong([{ ssid: "\udcff", password: "pässword 1 " }], ",mtu=185");
  const flags = ["--ssid-hex", "ff", "--password-stdin", "--plaintext", "--trace", "--capture", capture, "--json"];
  const input = Buffer.from("\ufeffpässword 1 \r\n", "utf16le");
  const { json, stdout, stderr } = await run(["provision", "--link", link, ...flags], { input });
  expect(json()).toMatchObject([{ ok: true, ssid: "\udcff", state: "joined", scheme: null }]);
  const everything = (stdout + stderr + readFileSync(capture, "utf8")).replaceAll(" ", "");
  expect(everything).toContain('"0d0005**"');
  expect(everything).not.toMatch(new RegExp(`sword|${toHex(utf8("swo"))}`));
});

test.each([
  [["--ssid", "Lab", "--password=hunter22"], 2, /no --password/],
  [["--ssid", "Lab", "--pass=hunter22"], 2, /unknown option '--pass'/],
  [["--ssid", "Lab"], 2, /no terminal/],
  [["--ssid", "Lab", "--password-stdin"], 2, /given nothing/],
  [["--ssid", "s".repeat(32), "--open"], 1, /longer than the 31 bytes/],
])("%j is refused before any link is opened", async (flags, exitCode, message) => {
  const { code, stderr } = await run(["provision", "--link", "nowhere:", ...flags]);
  expect([code, stderr]).toEqual([exitCode, expect.stringMatching(message)]);
  expect(stderr).not.toContain("hunter22");
});

test.each([
  ["Windows-1252", Buffer.from("hunter22ä\n", "latin1")],
  ["UTF-16 with no byte-order mark", Buffer.from("hunter22\n", "utf16le")],
  ["UTF-16 that is cut short", Buffer.from("\ufeffhunter22", "utf16le").subarray(0, -1)],
])("a password in %s is refused, not guessed at", async (_, input) => {
  const { code, stderr } = await run(["provision", "--link", "nowhere:", "--ssid", "Lab", "--password-stdin"], {
    input,
  });
  expect([code, stderr]).toEqual([2, expect.stringContaining("not UTF-8")]);
  expect(stderr).not.toContain("hunter");
});

test("--all takes each BluFi board on the radio once, even if another fails", async () => {
  const radio = await virtualRadio();
  const add = async (name, { mtu, ...options }, advertised = [BLUFI_SERVICE]) => {
    const device = new SimulatedEsp32({ stepMs: 1, mtu, ...options });
    return { device, ...(await radio.add({ name, device, services: BLUFI_GATT, advertised, mtu })) };
  };
  const boards = [
    await add("BLUFI_1", { version: "1.2", mtu: 23 }),
    await add("BLUFI_2", { version: "1.3", mtu: 128, networks: [] }),
  ];
  const bystander = await add("Lamp", { mtu: 23 }, []);
  const flags = ["--all", "--count", "3", "--wait", "100", "--ssid", HOME.ssid, "--password-stdin", "--custom", "id?"];
  const { printed, ended } = start(["provision", ...flags], { input: `${HOME.password}\n` });
  await printed(/^(.*\n){2}/);
  boards.push(await add("BLUFI_3", { version: "1.4", mtu: 247 }));
  const { code, json, stderr } = await ended;
  const lines = json().sort((a, b) => a.link.localeCompare(b.link));
  expect(lines).toMatchObject([
    { link: boards[0].link, ok: true, version: "1.2", ssid: "HomeNet", reply: toHex(utf8("id?")) },
    { link: boards[1].link, ok: false, version: "1.3", code: "WIFI_NOT_FOUND" },
    { link: boards[2].link, ok: true, version: "1.4", scheme: 2, state: "joined" },
  ]);
  expect([code, stderr]).toEqual([1, "1 of 3 boards failed.\n"]);
  expect([...boards, bystander].map(({ device }) => device.status.state)).toEqual([
    "joined",
    "disconnected",
    "joined",
    "disconnected",
  ]);
  expect(bystander.attempts).toEqual([]);
});
