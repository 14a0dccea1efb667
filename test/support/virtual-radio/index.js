// Bluetooth with no radio. `ble:` links of this test, and of any process that it starts, run noble's real stack
// against simulated devices behind bleno.
//
//   const radio = await virtualRadio();
//   const ring = await radio.add({ name: "R02_1234", device: new SimulatedRing(), services: servicesOfFile("colmi-r02") });
//   const link = await openLink(ring.link);
//
// Connecting by `link`, the address, is quick. A name takes two seconds more, to be sure that no other device matches.

import { once } from "node:events";
import { createServer } from "node:net";
import { onTestFinished, vi } from "vitest";
import { servicesOf } from "../../../dist/devices/internal.js";
import { modelOf } from "../../../dist/language/index.js";
import { bundled } from "../../codec/support/protocols.js";
import { Central } from "./central.js";
import { Peripheral } from "./peripheral.js";
import { onPackets, sendPacket } from "./wire.cjs";

const FAULT_PACKET = 0xf0;
const ADAPTER_PACKET = 0xf1;

export function servicesOfFile(name) {
  return servicesOf(modelOf(bundled(name)));
}

class VirtualRadio {
  devices = [];
  /** One for each Bluetooth process that is running, by its socket. */
  centrals = new Map();
  /** The names of the adapters that noble has opened, and how often it has reset a controller. */
  opened = [];
  resets = 0;
  refusesToScan = false;
  /** Like many Bluetooth 5 adapters, it then scans and connects only by the extended commands. */
  extendedOnly = false;
  nextHandle = 64;
  #server = createServer({ noDelay: true }, (socket) => this.#accept(socket));

  /** Resolves to the value of VIRTUAL_RADIO with which a process connects to this radio. */
  async listen(settings) {
    this.adapters = [settings.adapter].flat();
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    return JSON.stringify({ port: this.#server.address().port, ...settings });
  }

  /** `device` is any simulated device. Also: `name`, `advertised` (service UUIDs), `mtu` and `rssi`. */
  async add({ rssi = -60, ...settings }) {
    const peripheral = new Peripheral(`c0:ff:ee:00:00:${String(this.devices.length + 1).padStart(2, "0")}`, rssi);
    this.devices.push(peripheral);
    peripheral.inRange = false;
    await peripheral.start(settings);
    peripheral.inRange = true;
    return peripheral;
  }

  /**
   * Causes a fault in noble's process: "powerOff", "unplug", "throw", "die" or "freeze". "freeze" resolves once the process is
   * frozen.
   */
  async inflict(fault) {
    const [socket] = this.centrals.keys();
    sendPacket(socket, Buffer.concat([Buffer.of(FAULT_PACKET), Buffer.from(fault)]));
    if (fault === "freeze") await once(socket, "frozen");
  }

  close() {
    for (const socket of this.centrals.keys()) socket.destroy();
    this.#server.close();
  }

  #accept(socket) {
    const central = new Central(this, (packet) => sendPacket(socket, packet));
    this.centrals.set(socket, central);
    onPackets(socket, (packet) => {
      if (packet[0] === FAULT_PACKET) socket.emit("frozen");
      if (packet[0] === ADAPTER_PACKET) {
        this.opened.push(`hci${packet[1]}`);
        if (this.adapters[packet[1]] === "classic") central.hciVersion = 4;
      }
      central.fromHost(packet);
    });
    socket.on("error", () => {});
    socket.on("close", () => {
      this.centrals.delete(socket);
      central.close();
    });
  }
}

/**
 * The radio lasts until the test ends.
 * - `adapter` is "none", "noKernelSupport", "denied" (no capability), "unbuilt", or one adapter's state, or a list of
 *   states: "on", "off", "held" (by another program), "classic" (no LE) or "confined" (the kernel refuses commands).
 * - `hidden` lists the starts of the names of packages that should appear not to be installed.
 * - `backEnd` is the value of STEPWIRE_BLUETOOTH.
 * - With `blocksToConnect`, each addon blocks for as long as the real one can.
 */
export async function virtualRadio({ backEnd, extendedOnly = false, ...settings } = {}) {
  const radio = Object.assign(new VirtualRadio(), { extendedOnly });
  process.env.VIRTUAL_RADIO = await radio.listen(settings);
  if (backEnd) vi.stubEnv("STEPWIRE_BLUETOOTH", backEnd);
  onTestFinished(() => {
    delete process.env.VIRTUAL_RADIO;
    if (backEnd) vi.unstubAllEnvs();
    radio.close();
  });
  return radio;
}
