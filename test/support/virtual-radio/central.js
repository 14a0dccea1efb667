// noble's controller, which scans and connects. It is as strict as the strictest real adapters.

import { addressBytes, Controller, disconnect, Status, u16 } from "./controller.js";

const ADVERTISING_MS = 20;
const Op = { reset: 0x0c03, features: 0x2003, cancel: 0x200e, update: 0x2013 };
const LEGACY = { scanParameters: 0x200b, scan: 0x200c, connect: 0x200d, addressAt: 6, intervalAt: 13 };
const EXTENDED = { scanParameters: 0x2041, scan: 0x2042, connect: 0x2043, addressAt: 3, intervalAt: 14 };
const EXTENDED_ADVERTISING_FEATURE = [0, 0x10, 0, 0, 0, 0, 0, 0];
const FRAGMENT_BYTES = 229;
/** On Linux noble's addon lets the kernel connect, which uses these whatever noble asked for. */
const KERNEL_PARAMETERS = { minInterval: 24, maxInterval: 40, timeout: 42 };

function parametersAt(bytes, start) {
  const [minInterval, maxInterval, , timeout] = [0, 2, 4, 6].map((offset) => bytes.readUInt16LE(start + offset));
  return { minInterval, maxInterval, timeout };
}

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
    const { extendedOnly } = this.radio;
    const [accepted, refused] = extendedOnly ? [EXTENDED, LEGACY] : [LEGACY, EXTENDED];
    if (opcode === Op.reset) this.radio.resets++;
    if (opcode === accepted.scan) this.#setScanning(opcode, parameters[0] === 1);
    else if (opcode === accepted.connect) this.#connect(accepted, parameters);
    else if (opcode === refused.scanParameters || opcode === refused.scan) this.complete(opcode, Status.disallowed);
    else if (opcode === refused.connect) this.acknowledge(opcode, Status.disallowed);
    else if (opcode === Op.features && extendedOnly) this.complete(opcode, Status.ok, ...EXTENDED_ADVERTISING_FEATURE);
    else if (opcode === Op.cancel) this.#cancel(opcode);
    else if (opcode === Op.update) this.#update(opcode, parameters);
    else super.command(opcode, parameters);
  }

  connectionComplete(status, handle, role, address) {
    if (!this.radio.extendedOnly) return super.connectionComplete(status, handle, role, address);
    const addresses = [...addressBytes(address), ...Array(12).fill(0)];
    this.event(0x3e, 0x0a, status, ...u16(handle), role, 0, ...addresses, 6, 0, 0, 0, 42, 0, 0);
  }

  #setScanning(opcode, enabled) {
    const refused = enabled ? this.radio.refusesToScan : !this.scanning;
    if (!refused) this.scanning = enabled;
    this.complete(opcode, refused ? Status.disallowed : Status.ok);
  }

  #update(opcode, parameters) {
    const connection = this.connections.get(parameters.readUInt16LE(0));
    if (connection === undefined) return this.acknowledge(opcode, Status.unknownConnection);
    if (connection.peripheral.refusedUpdates-- > 0) return this.acknowledge(opcode, Status.disallowed);
    this.acknowledge(opcode);
    const agreed = parametersAt(parameters, 2);
    connection.parameters.push(agreed);
    this.event(0x3e, 3, Status.ok, ...u16(connection.handle), ...u16(agreed.maxInterval), 0, 0, ...u16(agreed.timeout));
  }

  #connect({ connect: opcode, addressAt, intervalAt }, parameters) {
    if (this.scanning || this.#dialling) return this.acknowledge(opcode, Status.disallowed);
    this.acknowledge(opcode);
    const wanted = parameters.subarray(addressAt, addressAt + 6);
    const peripheral = this.radio.devices.find(({ address }) => wanted.equals(Buffer.from(addressBytes(address))));
    peripheral.attempts.push(parametersAt(parameters, intervalAt));
    if (peripheral.lostConnects-- > 0) return;
    if (peripheral.failedConnects-- > 0) return this.connectionComplete(0x3e, 0, 0, peripheral.address);
    this.#dialling = peripheral;
    if (!peripheral.advertising || peripheral.ignoresConnects) return;
    this.#dialling = undefined;
    // `parameters` has all that the connection has had, in order.
    const connection = { handle: this.radio.nextHandle++, central: this, peripheral, parameters: [KERNEL_PARAMETERS] };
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
    for (const device of this.radio.devices.filter(({ advertising }) => advertising)) {
      this.#report(device, device.advertisement, false);
      if (device.scanResponse.length > 0) this.#report(device, device.scanResponse, true);
    }
  }

  #report({ address, rssi }, data, isResponse) {
    const from = [0, ...addressBytes(address)];
    if (!this.radio.extendedOnly)
      return this.event(0x3e, 2, 1, isResponse ? 4 : 0, ...from, data.length, ...data, rssi & 255);
    // Data that fits a legacy packet is connectable and scannable. Longer data is connectable, and may need fragments.
    const type = data.length > 31 ? 0x01 : isResponse ? 0x1b : 0x13;
    const signal = [1, 0, 255, 127, rssi & 255, ...Array(9).fill(0)];
    for (let start = 0; start === 0 || start < data.length; start += FRAGMENT_BYTES) {
      const fragment = data.subarray(start, start + FRAGMENT_BYTES);
      const moreToCome = start + FRAGMENT_BYTES < data.length ? 0x20 : 0;
      this.event(0x3e, 0x0d, 1, type | moreToCome, 0, ...from, ...signal, fragment.length, ...fragment);
    }
  }
}
