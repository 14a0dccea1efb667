// Loads one of the two noble packages, and the addon that opens HCI sockets on Linux.

import { createRequire, Module } from "node:module";
import { StepwireError } from "../../../../../common/index.js";
import { codeOf } from "../../../../text-file.js";
import type { BackEndName } from "../../messages.js";
import type { HciSocket, Noble } from "./api.js";
import { firstLineOf, isExclusive } from "./errors.js";

const STOPROCENT = "@stoprocent/noble";
const ABANDONWARE = "@abandonware/noble";
const PREBUILT_SOCKET = "@stoprocent/bluetooth-hci-socket";
const COMPILED_SOCKET = "@abandonware/bluetooth-hci-socket";
/** Beside child/main.js, into which this file is bundled. scripts/build-noble-copy.js says why there is a copy. */
const STOPROCENT_COPY = "./stoprocent-noble.cjs";
const BUILD_TOOLS = 'Install a C++ compiler and Python (on Debian, "apt install build-essential python3 libudev-dev")';

const require = createRequire(import.meta.url);

export interface NoblePackage {
  readonly name: BackEndName;
  /** Undefined unless noble reaches its adapter through the Linux kernel. */
  readonly Socket: (new () => HciSocket) | undefined;
  /** `deviceId` is the number in the adapter's name. */
  create(deviceId: number | undefined): Noble;
}

/** These variables of noble's send it to a serial port, a USB device or D-Bus instead. */
function usesKernel(): boolean {
  const { env } = process;
  const elsewhere =
    env.BLUETOOTH_HCI_SOCKET_UART_PORT || env.BLUETOOTH_HCI_SOCKET_FORCE_UART || env.BLUETOOTH_HCI_SOCKET_FORCE_USB;
  return process.platform === "linux" && !elsewhere && env.NOBLE_BINDINGS?.toLowerCase() !== "dbus";
}

function isInstalled(name: string): boolean {
  try {
    return Boolean(require.resolve(name));
  } catch {
    return false;
  }
}

function notInstalledError(name: string): StepwireError {
  const advice =
    name === STOPROCENT
      ? `It is an optional dependency. Run "npm install --ignore-scripts ${name}".`
      : `npm leaves it out silently if its native build fails. Unset STEPWIRE_BLUETOOTH, or run "npm install ${name}" with a C++ compiler and Python installed.`;
  return new StepwireError("BLUETOOTH_NOT_INSTALLED", `Bluetooth needs ${name}, which is not installed. ${advice}`);
}

/** Explains a missing addon. Any other error is returned as it is. */
function loadError(name: string, error: unknown): unknown {
  const detail = firstLineOf(error);
  const lacksAddon =
    ["MODULE_NOT_FOUND", "ERR_DLOPEN_FAILED"].includes(codeOf(error) ?? "") || /native build/i.test(detail);
  if (!lacksAddon) return error;
  const socket = name === STOPROCENT ? PREBUILT_SOCKET : COMPILED_SOCKET;
  const addon = process.platform === "linux" ? socket : name;
  const message = `${name} is installed, but has no native addon for this system and Node (${detail}). ${BUILD_TOOLS}, allow the install script of ${addon}, and run "npm install ${addon}" and "npm rebuild ${addon}".`;
  return new StepwireError("BLUETOOTH_BUILD_FAILED", message);
}

function loadStoprocent(): NoblePackage {
  const copies = usesKernel() && isInstalled(PREBUILT_SOCKET) ? [STOPROCENT_COPY] : [];
  const path = [STOPROCENT, ...copies].find(isInstalled);
  if (path === undefined) throw notInstalledError(STOPROCENT);
  try {
    const { withBindings } = require(path);
    return {
      name: "noble",
      Socket: usesKernel() ? require(PREBUILT_SOCKET) : undefined,
      create: (deviceId) => withBindings("default", { deviceId }),
    };
  } catch (error) {
    throw loadError(STOPROCENT, error);
  }
}

/**
 * Gives @abandonware/noble the prebuilt socket addon in place of its own, which has the same methods. Its own must be
 * compiled, and blocks the process for as long as a device takes to connect. The prebuilt one blocks for 2 s at most.
 */
function socketForAbandonware(): new () => HciSocket {
  const requireThere = createRequire(require.resolve(ABANDONWARE));
  try {
    const path = requireThere.resolve(COMPILED_SOCKET);
    require.cache[path] = Object.assign(new Module(path), { exports: require(PREBUILT_SOCKET), loaded: true });
  } catch {
    // No addon is prebuilt for this system, but its own may have been compiled.
  }
  return requireThere(COMPILED_SOCKET);
}

function loadAbandonware(): NoblePackage {
  if (!isInstalled(ABANDONWARE)) throw notInstalledError(ABANDONWARE);
  if (isExclusive()) {
    const message = `With HCI_CHANNEL_USER, every GATT call of ${ABANDONWARE} hangs. Unset it, or choose STEPWIRE_BLUETOOTH=noble.`;
    throw new StepwireError("UNSUPPORTED", message);
  }
  try {
    const Socket = usesKernel() ? socketForAbandonware() : undefined;
    const create = require(`${ABANDONWARE}/with-custom-binding`);
    // On macOS and Windows the addon loads only when noble is created.
    const only: Noble | undefined = Socket ? undefined : create({});
    return { name: "abandonware", Socket, create: (deviceId) => only ?? create({ deviceId }) };
  } catch (error) {
    throw loadError(ABANDONWARE, error);
  }
}

/** Loads the package that was asked for. Otherwise @abandonware/noble is used only if @stoprocent/noble does not load. */
export function loadPackage(wanted: BackEndName | undefined): NoblePackage {
  if (wanted === "abandonware") return loadAbandonware();
  try {
    return loadStoprocent();
  } catch (error) {
    if (wanted !== undefined) throw error;
    try {
      return loadAbandonware();
    } catch {
      throw error;
    }
  }
}
