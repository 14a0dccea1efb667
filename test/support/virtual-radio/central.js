// noble's controller, which scans and connects. It is as strict as the strictest real adapters.

import { addressBytes, Controller, disconnect, Status } from "./controller.js";

const ADVERTISING_MS = 20;

export class Central extends Controller {
  scanning = false;
  #dialling;
  #timer = setInterval(() => this.#hearAdvertisements(), ADVERTISING_MS);

  constructor(radio, toHost) {
    super("02:00:00:00:00:00", toHost);
    this.radio = radio;
  }

  /** Called when noble's process has exited. Like the kernel, it releases what the process held. */
  close() {
    clearInterval(this.#timer);
    for (const connection of this.connections.values()) disconnect(connection, Status.remoteUser);
  }

  command(opcode, parameters) {
    if (opcode === 0x200c) this.#setScanning(opcode, parameters[0] === 1);
    else if (opcode === 0x200d) this.#connect(opcode, parameters);
    else if (opcode === 0x200e) this.#cancel(opcode);
    else super.command(opcode, parameters);
  }

  #setScanning(opcode, enabled) {
    const refused = enabled && this.radio.refusesToScan;
    if (!refused) this.scanning = enabled;
    this.complete(opcode, refused ? Status.disallowed : Status.ok);
  }

  #connect(opcode, parameters) {
    if (this.scanning || this.#dialling) return this.acknowledge(opcode, Status.disallowed);
    this.acknowledge(opcode);
    const wanted = parameters.subarray(6, 12);
    const peripheral = this.radio.devices.find(({ address }) => wanted.equals(Buffer.from(addressBytes(address))));
    const [minInterval, maxInterval, , timeout] = [13, 15, 17, 19].map((at) => parameters.readUInt16LE(at));
    peripheral.attempts.push({ minInterval, maxInterval, timeout });
    if (peripheral.failedConnects-- > 0) return this.connectionComplete(0x3e, 0, 0, peripheral.address);
    this.#dialling = peripheral;
    if (!peripheral.advertising || peripheral.ignoresConnects) return;
    this.#dialling = undefined;
    const connection = { handle: this.radio.nextHandle++, central: this, peripheral };
    for (const end of [this, peripheral]) end.connections.set(connection.handle, connection);
    peripheral.connectionComplete(Status.ok, connection.handle, 1, this.address);
    this.connectionComplete(Status.ok, connection.handle, 0, peripheral.address);
  }

  #cancel(opcode) {
    this.complete(opcode, this.#dialling ? Status.ok : Status.disallowed);
    if (this.#dialling) this.connectionComplete(Status.unknownConnection, 0, 0, this.#dialling.address);
    this.#dialling = undefined;
  }

  #hearAdvertisements() {
    if (!this.scanning) return;
    for (const { address, advertising, advertisement, scanResponse, rssi } of this.radio.devices) {
      const report = (type, data) =>
        this.event(0x3e, 2, 1, type, 0, ...addressBytes(address), data.length, ...data, rssi & 255);
      if (advertising) report(0, advertisement);
      if (advertising && scanResponse.length > 0) report(4, scanResponse);
    }
  }
}
