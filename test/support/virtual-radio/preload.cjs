// Loaded into every process that a test starts (see vitest.config.js), so that none can reach a real adapter.
// noble gets an HCI socket that leads to the test's virtual controller or, if there is none, to no adapter.

const { EventEmitter } = require("node:events");
const fs = require("node:fs");
const Module = require("node:module");

const { port, adapter = port ? "on" : "none", hidden = [] } = JSON.parse(process.env.VIRTUAL_RADIO ?? "{}");
const FAULT_PACKET = 0xf0;

function failure(code, message) {
  return Object.assign(new Error(message), { code });
}

class HciSocket extends EventEmitter {
  static loadDriver = () => HciSocket;
  up = adapter !== "off" && adapter !== "none";

  constructor() {
    super();
    if (adapter === "noKernelSupport") throw failure("EAFNOSUPPORT", "Address family not supported by protocol");
  }

  bindRaw() {}
  setFilter() {}
  stop() {}

  isDevUp() {
    return this.up;
  }

  start() {
    if (adapter !== "on" || this.wire) return;
    this.wire = require("node:net").connect({ host: "127.0.0.1", port, noDelay: true });
    this.wire.on("error", () => {}).on("close", () => this.causeFault("powerOff"));
    require("./wire.cjs").onPackets(this.wire, (packet) =>
      packet[0] === FAULT_PACKET ? this.causeFault(packet.subarray(1).toString()) : this.emit("data", packet),
    );
  }

  write(packet) {
    if (adapter === "denied") process.nextTick(() => this.emit("error", failure("EPERM", "Operation not permitted")));
    else if (this.wire) require("./wire.cjs").sendPacket(this.wire, packet);
  }

  causeFault(fault) {
    if (fault === "powerOff") this.up = false;
    if (fault === "throw") throw new Error("a fault in the stack");
    if (fault === "die") process.kill(process.pid, "SIGKILL");
    if (fault === "freeze") {
      this.write(Buffer.of(FAULT_PACKET));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
    }
  }
}

const { _load, _resolveFilename } = Module;
Module._load = function (name, ...rest) {
  if (!name.endsWith("/bluetooth-hci-socket")) return _load.call(this, name, ...rest);
  if (adapter === "unbuilt") throw failure("MODULE_NOT_FOUND", `Cannot find module '${name}'`);
  return HciSocket;
};
Module._resolveFilename = function (name, ...rest) {
  if (hidden.includes(name)) throw failure("MODULE_NOT_FOUND", `Cannot find module '${name}'`);
  return _resolveFilename.call(this, name, ...rest);
};

const { dlopen } = process;
process.dlopen = (module, path, ...rest) => {
  const isRadio = /node_modules.*(bluetooth|noble|bleno|usb|serialport)/.test(path);
  if (isRadio) throw failure("ERR_DLOPEN_FAILED", `A test tried to load ${path}`);
  return dlopen(module, path, ...rest);
};

// BlueZ is reached only on a bus that the test has started. Without one, the address leads nowhere.
process.env.DBUS_SYSTEM_BUS_ADDRESS = process.env.SIMULATED_BLUEZ_BUS ?? "unix:path=/dev/null/no-bus";

// With these set, noble takes its HCI back end on every platform.
process.env.BLUETOOTH_HCI_SOCKET_USB_VID = "0";
process.env.BLUETOOTH_HCI_SOCKET_USB_PID = "0";
for (const name of Object.keys(process.env)) if (name.startsWith("NOBLE_")) delete process.env[name];

if (/ble[\\/]child[\\/]main\.js$/.test(process.argv[1] ?? "")) {
  const { readdirSync } = fs;
  const adapters = adapter === "none" ? [] : ["hci0"];
  fs.readdirSync = (path, ...rest) => (path === "/sys/class/bluetooth" ? adapters : readdirSync(path, ...rest));
  Module.syncBuiltinESMExports();
}
