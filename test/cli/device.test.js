import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { EchoDevice, services, tcpServer, udpServer } from "../links/echo.js";
import { run, scratchFolder, start } from "../support/cli.js";
import { servicesOfFile, virtualRadio } from "../support/virtual-radio/index.js";

test("send prints the simulated ring's reply", async () => {
  expect(await run(["send", "colmi-r02", "BATTERY", "--link", "sim:colmi-r02"])).toMatchObject({
    code: 0,
    stdout: "battery  level=76 charging=false\n",
    stderr: "",
  });
});

test("simulate serves the ring over TCP, and stops on a signal", async () => {
  const ring = start(["simulate", "colmi-r02", "--listen", "tcp:127.0.0.1:0", "--json"]);
  const { link } = await ring.firstJson();
  const [{ values, frames }] = (
    await run(["send", "colmi-r02", "STEPS", "daysAgo=1", "--link", link, "--json"])
  ).json();
  expect(frames.map(({ frame }) => frame)).toEqual(["header", ...Array(values.count).fill("row")]);
  expect((await ring.stop("SIGINT")).code).toBe(0);
});

test.each(["banglejs", "metawear", "huami,days=1", "zepp-os"])(
  "simulate sends the user of %s to sim:",
  async (name) => {
    expect(await run(["simulate", name, "--listen", "tcp:127.0.0.1:0"])).toMatchObject({
      code: 2,
      stdout: "",
      stderr: expect.stringContaining(`cannot be served over TCP. Use --link sim:${name},`),
    });
  },
);

test("a destructive command is not sent from a script without --yes", async () => {
  const args = ["send", "colmi-r02", "FACTORY_RESET", "--link", "sim:colmi-r02"];
  expect(await run(args)).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining("--yes") });
  expect(await run([...args, "--yes"])).toMatchObject({ code: 0, stdout: "Sent.\n" });
});

test("a wrong argument is reported without waiting for a device", async () => {
  const { code, stderr } = await run(["send", "colmi-r02", "STEPS", "daysAgo=999", "--link", "ble:R02_"]);
  expect([code, stderr]).toEqual([1, expect.stringContaining("daysAgo")]);
});

test("--trace and --capture never show a password, and the capture replays", async () => {
  const file = join(scratchFolder(), "capture.jsonl");
  const args = ["send", "led-strip", "SET_PASSWORD", "PASSWORD=hunter22", "--link"];
  const { code, stdout, stderr } = await run([...args, "sim:led-strip", "--trace", "--capture", file]);
  expect([code, stderr]).toEqual([0, expect.stringMatching(/-> udp:48899 {2}41 54 .* 2c \*\*\n/)]);
  expect((stderr + readFileSync(file, "utf8")).replaceAll(" ", "")).not.toMatch(/hunter|68756e/);
  expect(await run([...args, `replay:${file}`])).toMatchObject({ code: 0, stdout, stderr: "" });
});

test("a secret in a reply is printed only when asked for", async () => {
  const file = join(scratchFolder(), "lock.json");
  const response = { characteristic: "fff1", read: true, payloads: [{ name: "pin", type: "UINT8", secret: true }] };
  writeFileSync(
    file,
    JSON.stringify({ commands: [{ identifier: "PIN", response, examples: [{ response: ["2a"] }] }] }),
  );
  const args = ["send", file, "PIN", "--link", `sim:${file}`];
  expect((await run([...args, "--show-secrets"])).stdout).toContain("pin=42");
  const [reply] = (await run([...args, "--json"])).json();
  expect(reply).toEqual({
    values: { pin: "***" },
    frames: [{ frame: "reply", values: { pin: "***" }, timeMs: expect.any(Number) }],
  });
});

test("scan and inspect lead to a starter file that works, with nothing on stderr but its name", async () => {
  const radio = await virtualRadio();
  await radio.add({ name: "R02_\u001b[2J", device: new SimulatedRing(), services: servicesOfFile("colmi-r02") });
  const found = await run(["scan", "--count", "1"]);
  expect(found).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^ble:\S+ +-60 dBm {2}R02_\\u001b\[2J +colmi-r02\n$/),
    stderr: "",
  });
  const [link, file] = [found.stdout.split(" ")[0], join(scratchFolder(), "ring.json")];
  const inspected = await run(["inspect", "--link", link, "--out", file]);
  expect(inspected.stdout).toMatch(/2a00 Device Name +read\n[\s\S]*6e400002-\S+ +writeWithoutResponse\n/);
  expect(inspected.stderr).toBe(`Wrote ${file}, with 6 commands.\n`);
  const battery = await run(["send", file, "ASK_6E400002", `data=03${"00".repeat(14)}03`, "--link", link, "--json"]);
  expect(battery.json()[0].values.data).toMatch(/^034c00/);
  expect(await run(["inspect", "--link", link, "--out", file])).toMatchObject({ code: 2, stdout: "" });
});

test("without a terminal, a name that fits several devices fails and lists them", async () => {
  const radio = await virtualRadio();
  for (const name of ["R02_A", "R02_B"]) await radio.add({ name, device: new SimulatedRing(), services: [] });
  const { code, stdout, stderr } = await run(["send", "colmi-r02", "BATTERY", "--link", "ble:R02_"]);
  expect([code, stdout, stderr.match(/ble:c0:\S+/g).length]).toEqual([1, "", 2]);
});

test("listen reconnects after a lost link, and on Ctrl-C tells the device to stop", async () => {
  const radio = await virtualRadio();
  const ring = await radio.add({ device: new SimulatedRing(), services: servicesOfFile("colmi-r02") });
  const listening = start(["listen", "colmi-r02", "LIVE", "kind=bloodOxygen", "--link", ring.link, "--json"], {
    detached: true,
  });
  expect(await listening.firstJson()).toMatchObject({
    command: "LIVE",
    frame: "reading",
    values: { kind: "bloodOxygen" },
  });
  ring.drop();
  await listening.printed(/"gap":true/);
  // A terminal sends it to the Bluetooth process too.
  process.kill(-listening.child.pid, "SIGINT");
  expect(await listening.ended).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^The link was lost: .*range.*\n$/),
  });
  expect(ring.requests.some((request) => request[0] === 0x52 && request[3] === 0x6a)).toBe(true);
});

test("read, write and subscribe need no file", async () => {
  const radio = await virtualRadio();
  const { link } = await radio.add({ device: new EchoDevice(), services: services() });
  const { port } = await tcpServer((socket) => socket.end(Buffer.of(1, 2)));
  const echoed = await run(["write", "ca", "fe", "--reply", "--count", "1", "--duration", "60", "--link", link]);
  expect(echoed).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^\d\d:\d\d:\d\d\.\d{3} {2}ca fe\n$/),
    stderr: "",
  });
  const [read, subscribed] = await Promise.all([
    run(["read", "FFF0/fff2", "--link", link]),
    run(["subscribe", "--link", `tcp:127.0.0.1:${port}`, "--json"]),
  ]);
  expect(read).toMatchObject({ code: 0, stdout: "ca fe\n" });
  expect([subscribed.json()[0].bytes, subscribed.code, subscribed.stderr]).toEqual([
    "0102",
    1,
    expect.stringContaining("closed the connection"),
  ]);
});

function fileWithNoLayout() {
  const file = join(scratchFolder(), "modem.json");
  const request = { type: "udp", payloads: [{ name: "text", type: "TEXT" }] };
  writeFileSync(file, JSON.stringify({ commands: [{ identifier: "ASK", request, response: { type: "udp" } }] }));
  return file;
}

test("a reply that has no layout in the file is printed as its bytes and text", async () => {
  const { port } = await udpServer();
  const args = [fileWithNoLayout(), "ASK", "text=+ok\r", "--link", `udp:127.0.0.1:${port}`];
  const [sent, heard] = await Promise.all([run(["send", ...args]), run(["listen", ...args, "--count", "1"])]);
  const line = `127.0.0.1:${port}  reply  2b 6f 6b 0d  "+ok\\r"\n`;
  expect([sent.stdout, heard.stdout.replace(/^\S+ +/, "")]).toEqual([line, line]);
});

test.each(["send", "listen"])("%s --capture does not overwrite the protocol file", async (verb) => {
  const file = fileWithNoLayout();
  const before = readFileSync(file, "utf8");
  const { port } = await udpServer();
  const { code } = await run([verb, file, "ASK", "text=a", "--link", `udp:127.0.0.1:${port}`, "--capture", file]);
  expect([code, readFileSync(file, "utf8")]).toEqual([2, before]);
});

test("subscribe on udp:, which would never receive anything, says what to use instead", async () => {
  const { port } = await udpServer();
  const { code, stderr } = await run(["subscribe", "--link", `udp:127.0.0.1:${port}`, "--duration", "1"]);
  expect([code, stderr]).toEqual([2, expect.stringContaining("udp-listen:")]);
});
