// The programs that the host and the guest need. The guest runs the host's own copies.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** The Debian package of each program. .ci/install-packages has the same list. */
const PACKAGES = {
  "qemu-system-x86_64": "qemu-system-x86",
  busybox: "busybox-static",
  bluetoothd: "bluez",
  btvirt: "bluez-test-tools",
  "dbus-daemon": "dbus",
  modprobe: "kmod",
};

export const SYSTEM_FOLDERS = ["/usr/sbin", "/usr/bin", "/sbin", "/bin", "/usr/libexec/bluetooth"];

export function findProgram(name) {
  const folders = [...SYSTEM_FOLDERS, ...(process.env.PATH ?? "").split(delimiter)];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

export function requirePrograms() {
  if (process.platform !== "linux" || process.arch !== "x64" || !findProgram("apt-get")) {
    throw new Error("These tests need Debian on x64. A container such as node:22-bookworm is enough.");
  }
  const missing = Object.keys(PACKAGES).filter((name) => !findProgram(name));
  if (missing.length > 0) {
    const packages = missing.map((name) => PACKAGES[name]).join(" ");
    throw new Error(`Cannot find ${missing.join(", ")}. Run: sudo apt-get install --no-install-recommends ${packages}`);
  }
}
