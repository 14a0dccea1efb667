// The parts of a Bluetooth controller that noble and bleno use (Core, Vol 4, Part E). Each host has its own controller.

const ATT = 4;
const BUFFER = { bytes: 27, packets: 4 };
export const Status = {
  ok: 0,
  unknownConnection: 0x02,
  timeout: 0x08,
  disallowed: 0x0c,
  remoteUser: 0x13,
  localHost: 0x16,
};

export const u16 = (value) => [value & 255, value >> 8];
export const addressBytes = (address) => [...Buffer.from(address.replaceAll(":", ""), "hex").reverse()];

export class Controller {
  /** By handle: `{ handle, central, peripheral, ... }`, shared by the controllers at both ends. */
  connections = new Map();
  hciVersion = 9;
  #partial = new Map();

  /** `toHost` is given each packet for the host. */
  constructor(address, toHost) {
    this.address = address;
    this.toHost = toHost;
  }

  event(code, ...bytes) {
    this.toHost(Buffer.of(4, code, bytes.length, ...bytes));
  }

  complete(opcode, status = Status.ok, ...values) {
    this.event(0x0e, 1, ...u16(opcode), status, ...values);
  }

  acknowledge(opcode, status = Status.ok) {
    this.event(0x0f, status, 1, ...u16(opcode));
  }

  connectionComplete(status, handle, role, address) {
    this.event(0x3e, 1, status, ...u16(handle), role, 0, ...addressBytes(address), 6, 0, 0, 0, 42, 0, 0);
  }

  /** Hands the host a whole L2CAP packet. */
  deliver(handle, channel, payload) {
    const header = [2, ...u16(handle | 0x2000), ...u16(payload.length + 4), ...u16(payload.length), ...u16(channel)];
    this.toHost(Buffer.concat([Buffer.from(header), payload]));
  }

  fromHost(packet) {
    if (packet[0] === 1) this.command(packet.readUInt16LE(1), packet.subarray(4));
    if (packet[0] === 2) this.#transmit(packet.readUInt16LE(1) & 0xfff, packet.subarray(5));
  }

  command(opcode, parameters) {
    const connection = parameters.length >= 2 && this.connections.get(parameters.readUInt16LE(0));
    const values = {
      3180: [1, 0],
      4097: [this.hciVersion, 0, 0, 9, 0, 0, 0, 0],
      4098: Array(64).fill(0),
      4105: addressBytes(this.address),
      8194: [...u16(BUFFER.bytes), BUFFER.packets],
      8195: Array(8).fill(0),
    };
    if (opcode !== 0x0406 && opcode !== 0x2019) return this.complete(opcode, Status.ok, ...(values[opcode] ?? []));
    this.acknowledge(opcode, connection ? Status.ok : Status.unknownConnection);
    if (connection && opcode === 0x0406) disconnect(connection, Status.remoteUser);
    if (connection && opcode === 0x2019) encrypt(connection);
  }

  #transmit(handle, fragment) {
    const connection = this.connections.get(handle);
    if (connection === undefined) return;
    const arrive = () => {
      // Packets that have not been sent when a connection ends are lost.
      if (this.connections.get(handle) !== connection) return;
      this.event(0x13, 1, ...u16(handle), 1, 0);
      const packet = Buffer.concat([this.#partial.get(connection) ?? Buffer.alloc(0), fragment]);
      this.#partial.set(connection, packet);
      if (packet.length < 4 + packet.readUInt16LE(0)) return;
      this.#partial.delete(connection);
      this.#forward(connection, packet.readUInt16LE(2), packet.subarray(4));
    };
    const { airtimeMs } = connection.peripheral;
    const wait = () => new Promise((resolve) => setTimeout(resolve, airtimeMs));
    if (airtimeMs) connection.air = Promise.resolve(connection.air).then(wait).then(arrive);
    else arrive();
  }

  #forward({ handle, central, peripheral }, channel, payload) {
    if (this === peripheral) {
      return central.deliver(handle, channel, (channel === ATT && peripheral.rewrite(payload)) || payload);
    }
    if (channel === ATT) peripheral.requests.push(payload);
    const answer = channel === ATT ? peripheral.intercept(payload) : peripheral.interceptPairing(payload);
    if (!answer) peripheral.deliver(handle, channel, payload);
    else if (answer.length > 0) central.deliver(handle, channel, Buffer.from(answer));
  }
}

export function disconnect({ handle, central, peripheral }, reason) {
  for (const end of [central, peripheral]) {
    if (end.connections.delete(handle)) end.event(0x05, 0, ...u16(handle), reason);
  }
}

export function encrypt(connection) {
  connection.encrypted = true;
  for (const end of [connection.peripheral, connection.central]) end.event(0x08, 0, ...u16(connection.handle), 1);
}
