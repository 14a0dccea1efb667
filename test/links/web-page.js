// Runs in the browser. Chromium's own emulation cannot send a notification, so tests that need one use this stand-in
// for `navigator.bluetooth`. It is as strict as the real thing: one operation at a time, and stale objects fail.

import * as stepwire from "../../dist/devices/index.js";
import * as testing from "../../dist/simulators/devices/index.js";
import * as web from "../../dist/web/index.js";

const tick = () => new Promise((resolve) => setTimeout(resolve));

class StandInDevice extends EventTarget {
  name = "Stand-in";
  link;
  #busy = false;

  constructor(simulated, services) {
    super();
    this.gatt = {
      connected: false,
      connect: async () => {
        await tick();
        [this.link, this.gatt.connected] = [simulated.connect(), true];
      },
      disconnect: () => {
        if (!this.gatt.connected) return;
        this.gatt.connected = false;
        this.link.close();
        this.dispatchEvent(new Event("gattserverdisconnected"));
      },
      getPrimaryServices: async () =>
        services.map(({ uuid, characteristics }) => ({
          uuid,
          getCharacteristics: async () => characteristics.map((each) => this.#characteristic(uuid, each)),
        })),
    };
  }

  #characteristic(service, { uuid, properties }) {
    const { link } = this;
    const channel = { kind: "ble", service, characteristic: uuid };
    const target = new EventTarget();
    const show = (bytes) => {
      target.value = new DataView(Uint8Array.of(0xee, ...bytes).buffer, 1);
      target.dispatchEvent(new Event("characteristicvaluechanged"));
      return target.value;
    };
    const alone = (operation) => async (bytes) => {
      if (this.#busy) throw new DOMException("GATT operation already in progress.", "NetworkError");
      this.#busy = true;
      await tick();
      this.#busy = false;
      if (link !== this.link) throw new DOMException("The characteristic is no longer valid.", "InvalidStateError");
      return operation(bytes);
    };
    let unsubscribe;
    return Object.assign(target, {
      uuid,
      properties: Object.fromEntries(properties.map((name) => [name, true])),
      readValue: alone(async () => show(await link.read(channel))),
      writeValueWithResponse: alone((bytes) => link.write(channel, bytes)),
      writeValueWithoutResponse: alone((bytes) => link.write(channel, bytes.subarray(0, 20))),
      startNotifications: alone(async () => {
        unsubscribe = await link.subscribe(channel, show);
      }),
      stopNotifications: alone(() => unsubscribe()),
    });
  }
}

function standIn(simulated, services) {
  const device = new StandInDevice(simulated, services);
  const requestDevice = async (options) => Object.assign(device, { options });
  Object.defineProperty(navigator, "bluetooth", { value: { requestDevice }, configurable: true });
  return device;
}

Object.assign(globalThis, { stepwire, testing, web, standIn });
