// A stand-in for bluetoothd: its objects, properties and signals on a bus. The methods are in index.js and device.js.

import { DBusError, Message, sessionBus, Variant } from "@jellybrick/dbus-next";

const SIGNATURES = {
  ...{ Address: "s", Name: "s", UUID: "s", UUIDs: "as", Flags: "as", Roles: "as", Value: "ay" },
  ...{ Class: "u", RSSI: "n", MTU: "q", Percentage: "y", ManufacturerData: "a{qv}", ServiceData: "a{sv}" },
};
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value, name)]));

function variantOf(value, name) {
  const inner = name.endsWith("Data") ? mapValues(value, (bytes) => new Variant("ay", Buffer.from(bytes))) : value;
  return new Variant(SIGNATURES[name] ?? "b", name === "Value" ? Buffer.from(value) : inner);
}

const interfacesOf = (kinds) =>
  Object.fromEntries([...kinds].map(([kind, { values }]) => [`org.bluez.${kind}`, mapValues(values, variantOf)]));

export const refusal = (name, text) => new DBusError(`org.bluez.Error.${name}`, text);

export class Daemon {
  /** The name of every method of BlueZ that has been called. */
  calls = [];
  objects = new Map();

  async start(address) {
    this.bus = sessionBus({ busAddress: address });
    // A test may stop the bus.
    this.bus.on("error", () => {});
    this.bus.addMethodHandler((call) => Boolean(this.answer(call)));
    await this.bus.requestName("org.bluez", 0);
  }

  stop() {
    this.bus.disconnect();
    this.bus = undefined;
  }

  /** A method is given the call and a function that replies. If it does not use that, it replies when it resolves. */
  add(path, kind, values, methods = {}) {
    const entry = [kind, { values, methods }];
    this.objects.set(path, (this.objects.get(path) ?? new Map()).set(...entry));
    this.signal("/", "ObjectManager", "InterfacesAdded", "oa{sa{sv}}", [path, interfacesOf([entry])]);
  }

  /** Removes every object whose path starts like this. */
  remove(start) {
    for (const [path, kinds] of this.objects) {
      if (!path.startsWith(start)) continue;
      this.objects.delete(path);
      this.signal("/", "ObjectManager", "InterfacesRemoved", "oas", [path, Object.keys(interfacesOf(kinds))]);
    }
  }

  values(path, kind) {
    return this.objects.get(path).get(kind).values;
  }

  change(path, kind, values) {
    Object.assign(this.values(path, kind), values);
    const body = [`org.bluez.${kind}`, mapValues(values, variantOf), []];
    this.signal(path, "Properties", "PropertiesChanged", "sa{sv}as", body);
  }

  async callAgent({ sender, path }, member, signature, body) {
    const call = new Message({ destination: sender, path, interface: "org.bluez.Agent1", member, signature, body });
    return (await this.bus.call(call)).body[0];
  }

  signal(path, name, ...rest) {
    this.bus?.send(Message.newSignal(path, `org.freedesktop.DBus.${name}`, ...rest));
  }

  async answer(call) {
    let hasReplied = false;
    const send = (message) => {
      if (!hasReplied) this.bus?.send(message);
      hasReplied = true;
    };
    const reply = (...result) => send(Message.newMethodReturn(call, ...result));
    try {
      await this.methodOf(call)(call, reply);
      reply();
    } catch (error) {
      if (!(error instanceof DBusError)) throw error;
      send(Message.newError(call, error.type, error.text));
    }
  }

  methodOf({ path, interface: name, member, body }) {
    if (member === "GetManagedObjects") {
      return (_, reply) => reply("a{oa{sa{sv}}}", [mapValues(Object.fromEntries(this.objects), interfacesOf)]);
    }
    const object = this.objects.get(path)?.get((member === "Get" ? body[0] : name).replace("org.bluez.", ""));
    if (member === "Get" && object?.values[body[1]] !== undefined) {
      return (_, reply) => reply("v", [variantOf(object.values[body[1]], body[1])]);
    }
    if (member !== "Get") this.calls.push(member);
    if (object?.methods[member]) return object.methods[member];
    throw new DBusError("org.freedesktop.DBus.Error.UnknownObject", `No ${member} at ${path}`);
  }
}
