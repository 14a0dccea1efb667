// Any simulated device as a peripheral that the guest's kernel can find and connect to. It needs no privilege.
//
//   const ring = await startPeripheral({ name: "R02_A1B2", device: new SimulatedRing(), services });
//   const link = await openLink(ring.link);
//
// Each peripheral has a btvirt controller of its own, which it drives through btvirt's socket and not through the
// kernel. So it lives on when bluetoothd restarts, and both of the kernel's adapters stay free for the code under test.
//
// Connect to one peripheral at a time on each adapter. btvirt 5.66 gives a second connection's data the wrong handle.

import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:net";
import { GattServer } from "../../support/gatt-server.js";
import { addressBytes, u16 } from "../../support/virtual-radio/controller.js";
import { advertisingData } from "./advertising-data.js";
import { SecurityManager } from "./security-manager.js";

const BTVIRT_SOCKET = "/tmp/bt-server-le";
/** btvirt delivers an advertisement only when a scan or the advertising starts, so the advertising is restarted. */
const ADVERTISING_INTERVAL_MS = 500;

// Bluetooth Core, Vol 4, Part E, 5.4 and 7.
const Packet = { command: 1, event: 4 };
const Command = {
  randomAddress: 0x2005,
  advertisingParameters: 0x2006,
  advertisingData: 0x2008,
  scanResponse: 0x2009,
  advertise: 0x200a,
  keyReply: 0x201a,
  noKeyReply: 0x201b,
};
const [LE_EVENT, KEY_REQUEST] = [0x3e, 0x05];
const [CONNECTABLE, SCANNABLE, RANDOM_ADDRESS, ALL_CHANNELS] = [0, 2, 1, 7];

const command = (opcode, ...bytes) => Buffer.of(Packet.command, ...u16(opcode), bytes.length, ...bytes);
const padded = (data) => [data.length, ...data, ...Array(31 - data.length).fill(0)];

/** Calls `onPacket` with each whole event or data packet of the stream. */
function onPackets(socket, onPacket) {
  let rest = Buffer.alloc(0);
  socket.on("data", (chunk) => {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 5) {
      const length = rest[0] === Packet.event ? 3 + rest[2] : 5 + rest.readUInt16LE(3);
      if (rest.length < length) return;
      onPacket(rest.subarray(0, length));
      rest = rest.subarray(length);
    }
  });
}

class Peripheral {
  /** A new static random address, so that nothing that BlueZ remembers of another device applies to this one. */
  address = ["c0", ...randomBytes(5).toString("hex").match(/../g)].join(":");
  link = `ble:${this.address}`;
  /** The address of the adapter of each connection so far. */
  centrals = [];
  connected = false;
  #socket = connect(BTVIRT_SOCKET);
  #server;
  #timer;

  async start({ device, services = [], mtu, passkey, ...advertisement }) {
    await once(this.#socket, "connect");
    // The socket fails when the adapters are unplugged. Like a device with no power, this one then does nothing.
    this.#socket.on("error", () => {}).on("close", () => clearInterval(this.#timer));
    this.#server = new GattServer((packet) => this.#socket.write(packet));
    this.security = new SecurityManager(this.address, passkey);
    onPackets(this.#socket, (packet) => this.#receive(packet));
    const { bleno } = this.#server;
    await this.#server.start({ device, services, mtu }, (link) => {
      this.security.attach(bleno._bindings._aclStream);
      link.closed.then((reason) => reason && this.drop());
    });
    bleno.on("accept", (central) => {
      this.connected = true;
      this.centrals.push(central);
    });
    bleno.on("disconnect", () => {
      this.connected = false;
    });
    this.#socket.write(command(Command.randomAddress, ...addressBytes(this.address)));
    this.advertise({ connectable: device !== undefined, ...advertisement });
  }

  /** Replaces the advertisement. See advertising-data.js for the fields. */
  advertise({ connectable = true, ...fields }) {
    const { advertisement, scanResponse } = advertisingData(fields);
    const type = connectable ? CONNECTABLE : SCANNABLE;
    const interval = u16(ADVERTISING_INTERVAL_MS / 0.625);
    const parameters = [...interval, ...interval, type, RANDOM_ADDRESS, ...Array(7).fill(0), ALL_CHANNELS, 0];
    this.stopAdvertising();
    this.#socket.write(command(Command.advertisingParameters, ...parameters));
    this.#socket.write(command(Command.advertisingData, ...padded(advertisement)));
    this.#socket.write(command(Command.scanResponse, ...padded(scanResponse)));
    // In one write, so that btvirt cannot see an attempt to connect between the two.
    const restart = Buffer.concat([command(Command.advertise, 0), command(Command.advertise, 1)]);
    const repeat = () => this.connected || this.#socket.write(restart);
    this.#timer = setInterval(repeat, ADVERTISING_INTERVAL_MS);
    repeat();
  }

  stopAdvertising() {
    clearInterval(this.#timer);
    this.#socket.write(command(Command.advertise, 0));
  }

  /** Ends the connection from the device's side. */
  drop() {
    this.#server.bleno.disconnect();
  }

  /** Takes the device away for good. */
  async close() {
    this.stopAdvertising();
    if (this.connected && !this.#socket.destroyed) {
      this.drop();
      await new Promise((resolve) => {
        this.#server.bleno.once("disconnect", resolve);
        this.#socket.once("close", resolve);
      });
    }
    // This ends the device's own link, and its timers, if the controller has gone without a disconnection.
    if (this.connected) this.#server.bleno.emit("disconnect");
    this.#socket.destroy();
  }

  #receive(packet) {
    if (packet[0] !== Packet.event || packet[1] !== LE_EVENT || packet[3] !== KEY_REQUEST) {
      return this.#server.fromController(packet);
    }
    const [handle, key] = [packet.subarray(4, 6), this.security.keyFor(packet.subarray(6, 16))];
    this.#socket.write(key ? command(Command.keyReply, ...handle, ...key) : command(Command.noKeyReply, ...handle));
  }
}

/**
 * `device` is any simulated device, and `services` has the form of `link.services`. Without them it only advertises.
 * Also: `mtu`, `passkey` (see security-manager.js), and the fields of advertising-data.js.
 */
export async function startPeripheral(settings) {
  const peripheral = new Peripheral();
  await peripheral.start(settings);
  return peripheral;
}
