// A simulated device behind bleno's real GATT server. It speaks HCI to any controller.

import { EventEmitter, once } from "node:events";
import Module, { createRequire } from "node:module";
import { shortUuid } from "../../dist/devices/internal.js";

const require = createRequire(import.meta.url);
export const blenoUuid = (uuid) => shortUuid(uuid).replaceAll("-", "");
const UNLIKELY_ERROR = 0x0e;

/** bleno is a singleton, so each device loads its own copy. Its native addons are never used. */
function loadBleno(onPacket) {
  let hci;
  class HciSocket extends EventEmitter {
    bindRaw() {
      hci = this;
    }
    bindControl() {}
    start() {}
    setFilter() {}
    isDevUp = () => true;
    write(packet) {
      if (this === hci) setImmediate(onPacket, packet);
    }
  }
  const { _load } = Module;
  Module._load = function (name, ...rest) {
    if (name.endsWith("/bluetooth-hci-socket")) return HciSocket;
    return _load.call(this, name === "./mac/bindings" ? "./hci-socket/bindings" : name, ...rest);
  };
  try {
    for (const path of Object.keys(require.cache)) if (/@abandonware[\\/]bleno/.test(path)) delete require.cache[path];
    return { bleno: require("@abandonware/bleno"), toBleno: (packet) => hci.emit("data", packet) };
  } finally {
    Module._load = _load;
  }
}

export class GattServer {
  #link;

  /** `toController` is given each HCI packet from bleno. Call `fromController` with each packet for it. */
  constructor(toController) {
    const { bleno, toBleno } = loadBleno(toController);
    this.bleno = bleno;
    this.fromController = toBleno;
  }

  /** `onConnect` is given the device's link for each connection. If that link is lost, it must end the connection. */
  async start({ device, services, mtu = 23 }, onConnect) {
    const { bleno } = this;
    const before = new Map(["SIGINT", "exit"].map((event) => [event, process.listeners(event)]));
    const poweredOn = once(bleno, "stateChange");
    // bleno's hooks and its poll would outlive the test.
    for (const [event, listeners] of before) {
      for (const added of process.listeners(event)) if (!listeners.includes(added)) process.off(event, added);
    }
    bleno._bindings._hci.pollIsDevUp = () => {};
    bleno._bindings._gatt.maxMtu = mtu;
    await poweredOn;
    bleno.on("accept", () => {
      this.#link = device.connect();
      onConnect(this.#link);
    });
    bleno.on("disconnect", () => this.#link.close());
    this.setServices(services);
  }

  /** Takes services in the form of `link.services`. A characteristic may also list the properties that are `secure`. */
  setServices(services) {
    const { PrimaryService, Characteristic } = this.bleno;
    const characteristicsOf = (service) =>
      service.characteristics.map(({ uuid, ...settings }) => {
        const channel = { kind: "ble", service: service.uuid, characteristic: uuid };
        return new Characteristic({ uuid: blenoUuid(uuid), ...settings, ...this.#handlers(channel) });
      });
    this.bleno.setServices(
      services.map(
        (service) => new PrimaryService({ uuid: blenoUuid(service.uuid), characteristics: characteristicsOf(service) }),
      ),
    );
  }

  #handlers(channel) {
    let subscribed;
    const unsubscribe = () => subscribed?.then((end) => end());
    return {
      onReadRequest: (offset, answer) =>
        this.#link.read(channel).then(
          (bytes) => answer(0, Buffer.from(bytes).subarray(offset)),
          () => answer(UNLIKELY_ERROR),
        ),
      onWriteRequest: (bytes, _offset, _withoutResponse, answer) =>
        this.#link.write(channel, bytes).then(
          () => answer(0),
          () => answer(UNLIKELY_ERROR),
        ),
      onSubscribe: (_room, notify) => {
        unsubscribe();
        subscribed = this.#link.subscribe(channel, (bytes) => notify(Buffer.from(bytes))).catch(() => () => {});
      },
      onUnsubscribe: unsubscribe,
    };
  }
}
