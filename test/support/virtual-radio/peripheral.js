// A simulated device behind bleno's real GATT server, with a controller of its own.

import { blenoUuid, GattServer } from "../gatt-server.js";
import { Controller, disconnect, encrypt, Status } from "./controller.js";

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

  #server;

  constructor(address, rssi) {
    super(address, (packet) => this.#server.fromController(packet));
    this.#server = new GattServer((packet) => this.fromHost(packet));
    Object.assign(this, { bleno: this.#server.bleno, rssi, link: `ble:${address}` });
  }

  get advertising() {
    return this.inRange && this.connections.size === 0;
  }

  get connection() {
    return [...this.connections.values()][0];
  }

  async start({ name, advertised = [], ...settings }) {
    await this.#server.start(settings, (link) => {
      const { connection } = this;
      link.closed.then((reason) => reason && disconnect(connection, Status.timeout));
    });
    await new Promise((resolve) => this.bleno.startAdvertising(name, advertised.map(blenoUuid), resolve));
  }

  setServices(services) {
    this.#server.setServices(services);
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
}
