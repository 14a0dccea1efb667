// Loads noble and waits for its adapter. Each way in which that can fail gets its own error code and advice.

import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { StepwireError } from "../../../../../common/index.js";
import { codeOf } from "../../../../text-file.js";
import type { BackEndName, BackEndSettings } from "../../messages.js";
import type { Noble } from "./api.js";

const FORK = "@stoprocent/noble";
const PACKAGES = ["@abandonware/noble", FORK];
const POWER_ON_TIMEOUT_MS = 8000;
const BUILD_TOOLS = 'Install a C++ compiler and Python (on Debian, "apt install build-essential python3 libudev-dev")';

const require = createRequire(import.meta.url);

function noAdapter(detail: string): StepwireError {
  const message = `No Bluetooth LE adapter was found (${detail}). Plug one in, or choose one with NOBLE_HCI_DEVICE_ID. A container needs the host's network.`;
  return new StepwireError("BLUETOOTH_NO_ADAPTER", message);
}

function denied(): StepwireError {
  const advice =
    process.platform === "linux"
      ? "Run as root, or grant CAP_NET_RAW: in a systemd unit, with AmbientCapabilities=CAP_NET_RAW."
      : "Allow Bluetooth for this terminal in the system's privacy settings.";
  return new StepwireError("BLUETOOTH_DENIED", `This process may not use Bluetooth. ${advice}`);
}

/** On Linux, noble also reports "poweredOff" when there is no adapter. */
function lacksAdapter(): boolean {
  if (process.platform !== "linux") return false;
  const chosen = process.env.NOBLE_HCI_DEVICE_ID;
  try {
    return !readdirSync("/sys/class/bluetooth").some((name) => !chosen || name === `hci${chosen}`);
  } catch {
    return true;
  }
}

export function stateError(state: string): StepwireError {
  if (state === "unauthorized") return denied();
  if (state !== "poweredOff") return noAdapter(`noble's state is "${state}"`);
  if (lacksAdapter()) return noAdapter("the system lists none");
  const advice =
    process.platform === "linux"
      ? 'Turn it on with "rfkill unblock bluetooth" and "bluetoothctl power on".'
      : "Turn it on in the system's settings.";
  return new StepwireError("BLUETOOTH_OFF", `Bluetooth is off. ${advice}`);
}

function startError(name: string, error: unknown): StepwireError {
  const code = codeOf(error) ?? "";
  const [detail = ""] = String(error instanceof Error ? error.message : error).split("\n");
  if (["EPERM", "EACCES"].includes(code)) return denied();
  if (!["MODULE_NOT_FOUND", "ERR_DLOPEN_FAILED"].includes(code) && !/native build/i.test(detail)) {
    return noAdapter(detail);
  }
  const message = `${name} is installed, but its native addon is missing or was built for another Node (${detail}). ${BUILD_TOOLS}, allow its install scripts, and run "npm install ${name}" and "npm rebuild".`;
  return new StepwireError("BLUETOOTH_BUILD_FAILED", message);
}

function isInstalled(name: string): boolean {
  try {
    return Boolean(require.resolve(name));
  } catch {
    return false;
  }
}

/** Loads the first noble package that is installed and built. @abandonware/noble opens its socket as it loads. */
function load(): { name: string; noble: Noble } {
  let unbuilt: StepwireError | undefined;
  // In the adapter's exclusive mode, every GATT call of @abandonware/noble hangs.
  const exclusive = Boolean(process.env.HCI_CHANNEL_USER);
  if (exclusive && !isInstalled(FORK)) {
    throw new StepwireError("UNSUPPORTED", `HCI_CHANNEL_USER works only with ${FORK}. Install that, or unset it.`);
  }
  for (const name of exclusive ? [FORK] : PACKAGES.filter(isInstalled)) {
    try {
      return { name, noble: require(name) };
    } catch (error) {
      const failure = startError(name, error);
      if (failure.code !== "BLUETOOTH_BUILD_FAILED") throw failure;
      unbuilt ??= failure;
    }
  }
  const message = `Bluetooth needs ${PACKAGES[0]}, which is not installed: npm leaves it out silently if its native build fails. ${BUILD_TOOLS}, and run "npm install ${PACKAGES[0]}".`;
  throw unbuilt ?? new StepwireError("BLUETOOTH_NOT_INSTALLED", message);
}

export async function startNoble({ adapter }: BackEndSettings): Promise<{ name: BackEndName; noble: Noble }> {
  if (adapter !== undefined) process.env.NOBLE_HCI_DEVICE_ID = adapter.slice("hci".length);
  const { name, noble } = load();
  const state = await new Promise<string>((resolve, reject) => {
    const settle = (state: string): void => {
      if (["poweredOn", "poweredOff", "unauthorized", "unsupported"].includes(state)) resolve(state);
    };
    setTimeout(resolve, POWER_ON_TIMEOUT_MS, "unknown");
    try {
      // Reading `state` starts noble here, where its failure can be caught. A listener would start it on a later tick.
      settle(String(Reflect.get(noble, "state")));
      noble.on("stateChange", settle);
    } catch (error) {
      reject(startError(name, error));
    }
  });
  if (state !== "poweredOn") throw stateError(state);
  return { name: name === FORK ? "noble" : "abandonware", noble };
}
