// Debian's kernel and the modules that the guest needs. The package is unpacked into a cache, and never installed.

import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { basename, join } from "node:path";
import envPaths from "env-paths";
import { findProgram } from "./programs.js";

// The ciphers come first. Without them the kernel's ECDH fails its self-test, and Bluetooth does not load.
const CIPHERS = ["sha512_generic", "ctr", "ecb", "cmac", "ccm", "drbg", "algif_hash", "algif_skcipher"];
const MODULES = [...CIPHERS, "virtio_pci", "9pnet_virtio", "9p", "overlay", "hci_vhci"];

const run = (program, args, cwd) => execFileSync(findProgram(program), args, { cwd, encoding: "utf8", stdio: "pipe" });

function currentVersion() {
  const { stdout } = spawnSync(findProgram("apt-cache"), ["depends", "linux-image-amd64"], { encoding: "utf8" });
  const version = /: linux-image-(\d\S+)/.exec(stdout)?.[1];
  if (version) return version;
  throw new Error("apt does not know Debian's package linux-image-amd64. On Debian, run: sudo apt-get update");
}

/** Leaves `vmlinuz` and `modules/` in the folder `kernel` of `scratch`. The modules' names sort in loading order. */
function unpack(version, scratch) {
  console.error(`Downloading linux-image-${version}.`);
  try {
    run("apt-get", ["download", `linux-image-${version}`], scratch);
  } catch (error) {
    throw new Error(`Cannot download the kernel. Try: sudo apt-get update\n${error.stderr}`);
  }
  run("dpkg-deb", ["-x", fs.readdirSync(scratch)[0], "."], scratch);
  // Later releases of Debian keep the modules under /usr.
  if (!fs.existsSync(join(scratch, "lib"))) fs.symlinkSync("usr/lib", join(scratch, "lib"));
  run("depmod", ["-b", scratch, version]);
  const plan = run("modprobe", ["-d", scratch, "-S", version, "-C", "/dev/null", "--show-depends", "-a", ...MODULES]);
  const files = new Set(Array.from(plan.matchAll(/^insmod (.+\.ko\S*)/gm), ([, file]) => file));
  fs.mkdirSync(join(scratch, "kernel/modules"), { recursive: true });
  for (const [index, file] of [...files].entries()) {
    fs.renameSync(file, join(scratch, "kernel/modules", `${100 + index}-${basename(file)}`));
  }
  fs.copyFileSync(join(scratch, `boot/vmlinuz-${version}`), join(scratch, "kernel/vmlinuz"));
}

/** Returns a folder with `vmlinuz` and `modules/`. */
export function cachedKernel() {
  const version = currentVersion();
  const { cache } = envPaths("stepwire-tests", { suffix: "" });
  const folder = join(
    cache,
    `linux-${version}-${createHash("sha256").update(MODULES.join()).digest("hex").slice(0, 8)}`,
  );
  if (fs.existsSync(folder)) return folder;
  fs.mkdirSync(cache, { recursive: true });
  const scratch = fs.mkdtempSync(join(cache, "unpacking-"));
  try {
    unpack(version, scratch);
    // Another run may have filled the cache meanwhile.
    if (!fs.existsSync(folder)) fs.renameSync(join(scratch, "kernel"), folder);
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
  return folder;
}
