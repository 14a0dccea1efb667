// A simulated device behind bleno's real GATT server, with a controller of its own.

import { EventEmitter, once } from "node:events";
import Module, { createRequire } from "node:module";
import { shortUuid } from "../../../dist/devices/internal.js";
import { Controller, disconnect, encrypt, Status } from "./controller.js";

const require = createRequire(import.meta.url);
const blenoUuid = (uuid) => shortUuid(uuid).replaceAll("-", "");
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

export class Peripheral extends Controller {
  advertisement = Buffer.alloc(0);
  scanResponse = Buffer.alloc(0);
  /** Every ATT packet that has come from noble, and the parameters of every attempt to connect. */
  requests = [];
  attempts = [];

  // Faults, for a test to set.
  inRange = true;
  failedConnects = 0;
  ignoresConnects = false;
  /** The attempt ends with no event, as when the kernel gives up before the controller has begun. */
  lostConnects = 0;
  refusedUpdates = 0;
  /** The time that each fragment takes. */
  airtimeMs = 0;
  /**
   * Called with each ATT packet from noble. It may return an answer to send in place of bleno's, or [] for no answer.
   */
  intercept = () => undefined;
  interceptPairing = () => undefined;
  /** Called with each ATT packet from bleno. It may return a replacement. */
  rewrite = () => undefined;

  #link;

  constructor(address, rssi) {
    super(address, (packet) => toBleno(packet));
    const { bleno, toBleno } = loadBleno((packet) => this.fromHost(packet));
    Object.assign(this, { bleno, rssi, link: `ble:${address}` });
  }

  get advertising() {
    return this.inRange && this.connections.size === 0;
  }

  get connection() {
    return [...this.connections.values()][0];
  }

  async start({ name, device, services, advertised = [], mtu = 23 }) {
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
      const [link, connection] = [device.connect(), this.connection];
      this.#link = link;
      link.closed.then((reason) => reason && disconnect(connection, Status.timeout));
    });
    bleno.on("disconnect", () => this.#link.close());
    this.setServices(services);
    await new Promise((resolve) => bleno.startAdvertising(name, advertised.map(blenoUuid), resolve));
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

  /** Ends the connection as if the device had gone out of range for a moment. */
  drop() {
    disconnect(this.connection, Status.timeout);
  }

  encryptUnasked() {
    encrypt(this.connection);
  }

  sendAtt(...bytes) {
    this.connection.central.deliver(this.connection.handle, 4, Buffer.of(...bytes));
  }

  command(opcode, parameters) {
    if (opcode === 0x2008) this.advertisement = parameters.subarray(1, 1 + parameters[0]);
    if (opcode === 0x2009) this.scanResponse = parameters.subarray(1, 1 + parameters[0]);
    super.command(opcode, parameters);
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
