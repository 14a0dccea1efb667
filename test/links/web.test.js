import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, test } from "vitest";
import { linkContract } from "../../dist/simulators/devices/index.js";
import { bundledText } from "../codec/support/protocols.js";
import { launchChromium, servePages, withoutChromium } from "../support/chromium.js";
import { fencedBlocks, PAGES, ROOT } from "../support/docs.js";
import { servicesOfFile } from "../support/virtual-radio/index.js";
import { ECHO_CHANNELS, services, uuid } from "./echo.js";

const ADDRESS = "C0:FF:EE:00:00:01";
let browser;
let emulation;
let site;
let tab;

beforeAll(async () => {
  const entryPoints = [fileURLToPath(new URL("web-page.js", import.meta.url))];
  const { outputFiles } = await build({ entryPoints, bundle: true, format: "esm", write: false });
  site = await servePages({
    "/": { type: "text/html", body: '<!doctype html><script type="module" src="/page.js"></script>' },
    "/page.js": { type: "text/javascript", body: outputFiles[0].text },
  });
  browser = await launchChromium(["--enable-features=WebBluetooth"]);
  // From here on the browser has an emulated adapter, and no real one.
  emulation = await browser.newBrowserCDPSession();
  await emulation.send("BluetoothEmulation.enable", { state: "powered-on", leSupported: true });
  tab = await browser.newPage();
});

afterAll(async () => {
  await browser?.close();
  site?.close();
});

/** Loading the page again resets its scripts, and is much quicker than opening a new one. */
async function openPage() {
  await tab.goto(site.url);
  return tab;
}

test.skipIf(withoutChromium)("the web link passes the contract", async () => {
  const passed = await (await openPage()).evaluate(
    async ({ channels, services }) => {
      const names = [];
      for (const { name, run } of testing.linkContract) {
        let last;
        const onWrite = (notify, bytes) => {
          last = bytes;
          notify(channels.hearOn, bytes);
        };
        const connect = () =>
          new testing.SimulatedLink((notify) => ({
            onWrite: (_, bytes) => onWrite(notify, bytes),
            onRead: () => last,
          }));
        const device = standIn({ connect }, services);
        await run({ link: await web.requestLink({ services: ["fff0"] }), ...channels, drop: device.gatt.disconnect });
        names.push(name);
      }
      return names;
    },
    { channels: ECHO_CHANNELS, services: services() },
  );
  expect(passed).toEqual(linkContract.map(({ name }) => name));
});

test.skipIf(withoutChromium)(
  "a protocol chooses what the chooser offers, and a listener resumes with no second chooser",
  async () => {
    const ringServices = servicesOfFile("colmi-r02");
    const seen = await (await openPage()).evaluate(
      async ({ file, services }) => {
        const [protocol, device] = [stepwire.Protocol.parse(file), standIn(new testing.SimulatedRing(), services)];
        const ring = new stepwire.Device(protocol, (await web.requestLink({ protocol })).connect);
        navigator.bluetooth.requestDevice = undefined;
        const { values } = await ring.send("BATTERY");
        for await (const { gap } of ring.listen("LIVE")) {
          if (gap) break;
          device.gatt.disconnect();
        }
        await ring.close();
        return { level: values.level, connected: device.gatt.connected, ...device.options };
      },
      { file: bundledText("colmi-r02"), services: ringServices },
    );
    expect(seen).toEqual({
      level: 76,
      connected: false,
      filters: expect.arrayContaining([{ namePrefix: "R02_" }]),
      optionalServices: ringServices.map(({ uuid }) => uuid),
    });
  },
);

test.skipIf(withoutChromium)(
  "Chromium's own Web Bluetooth chooses, discovers, writes, subscribes, reads and reports a loss",
  async () => {
    const emulate = (method, parameters) => emulation.send(`BluetoothEmulation.${method}`, parameters);
    await emulate("simulatePreconnectedPeripheral", {
      address: ADDRESS,
      name: "Lamp",
      manufacturerData: [],
      knownServiceUuids: [uuid("fff0")],
    });
    const { serviceId } = await emulate("addService", { address: ADDRESS, serviceUuid: uuid("fff0") });
    const properties = { read: true, write: true, notify: true };
    const { characteristicId } = await emulate("addCharacteristic", {
      serviceId,
      characteristicUuid: uuid("fff1"),
      properties,
    });
    await emulate("addDescriptor", { characteristicId, descriptorUuid: uuid("2902") });
    const operations = [];
    let written;
    emulation.on("BluetoothEmulation.gattOperationReceived", (operation) =>
      emulate("simulateGATTOperationResponse", { ...operation, code: 0 }),
    );
    emulation.on("BluetoothEmulation.characteristicOperationReceived", ({ type, data }) => {
      operations.push(type);
      written = type === "write" ? data : written;
      emulate("simulateCharacteristicOperationResponse", {
        characteristicId,
        type,
        code: 0,
        ...(type === "read" && { data: written }),
      });
    });
    const page = await openPage();
    const chooser = await page.context().newCDPSession(page);
    await chooser.send("DeviceAccess.enable");
    // The prompt is announced again as its list changes, and a second answer crashes the browser.
    let answered = false;
    chooser.on("DeviceAccess.deviceRequestPrompted", ({ id, devices: [device] }) => {
      if (answered || !device) return;
      answered = true;
      chooser.send("DeviceAccess.selectPrompt", { id, deviceId: device.id });
    });
    const seen = await page.evaluate(async (channel) => {
      globalThis.link = await web.requestLink({ services: ["fff0"] });
      const heard = [];
      await link.subscribe(channel, (bytes) => heard.push(bytes), {});
      await link.write(channel, Uint8Array.of(1, 2, 3), { withResponse: true });
      return { name: link.name, services: link.services, read: [...(await link.read(channel, {}))], heard };
    }, ECHO_CHANNELS.writeTo);
    expect(seen).toEqual({
      name: "Lamp",
      services: services({ fff1: ["read", "write", "notify"] }).map(withoutSecurity),
      read: [1, 2, 3],
      heard: [],
    });
    expect(operations).toEqual(["subscribe-to-notifications", "write", "read"]);
    await emulate("simulateGATTDisconnection", { address: ADDRESS });
    expect(await page.evaluate(async () => (await link.closed).message)).toBe("The device disconnected.");
  },
);

function withoutSecurity({ uuid, characteristics }) {
  return { uuid, characteristics: characteristics.map(({ uuid, properties }) => ({ uuid, properties })) };
}

test.skipIf(withoutChromium)("each way that choosing fails has its own code", async () => {
  const codes = await (await openPage()).evaluate(async () => {
    const failing = (name, message) => ({ requestDevice: () => Promise.reject(new DOMException(message, name)) });
    const found = [];
    for (const value of [
      undefined,
      failing("NotFoundError", "User cancelled the requestDevice() chooser."),
      failing("NotFoundError", "Bluetooth adapter not available."),
      failing("SecurityError", "Must be handling a user gesture to show a permission request."),
    ]) {
      Object.defineProperty(navigator, "bluetooth", { value, configurable: true });
      found.push(await web.requestLink({ services: ["180d"] }).catch(({ code }) => code));
    }
    return found;
  });
  expect(codes).toEqual(["UNSUPPORTED", "ABORTED", "BLUETOOTH_NO_ADAPTER", "BLUETOOTH_DENIED"]);
});

test.skipIf(withoutChromium)("the manual's example for a browser runs", async () => {
  const examples = PAGES.flatMap(fencedBlocks).filter(({ marks }) => marks.includes("browser"));
  expect(examples).toHaveLength(1);
  const stdin = { contents: examples[0].text, resolveDir: ROOT };
  const { outputFiles } = await build({ stdin, bundle: true, write: false, logLevel: "error" });
  const page = await openPage();
  await page.evaluate((services) => {
    standIn(new testing.SimulatedRing(), services);
    document.body.innerHTML = "<button>Connect</button>";
  }, servicesOfFile("colmi-r02"));
  await page.addScriptTag({ content: outputFiles[0].text });
  const [logged] = await Promise.all([page.waitForEvent("console"), page.click("button")]);
  expect(await logged.args()[0].jsonValue()).toEqual({ level: 76, charging: false });
});
