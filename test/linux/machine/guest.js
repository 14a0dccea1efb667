// Boots the guest, runs one command in it, and reports how that ended.

import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { cachedKernel } from "./kernel.js";
import { findProgram, requirePrograms, SYSTEM_FOLDERS } from "./programs.js";

/** This deadline only ends a guest that hangs. */
const RUN_MINUTES_MAX = Number(process.env.GUEST_MINUTES ?? 60);
const NOBODY = 65_534;
/** With fixed addresses, QEMU translates a program's code once, and not for each process. */
const FOR_SPEED = "norandmaps mitigations=off init_on_alloc=0 apparmor=0 audit=0 cryptomgr.notests";
const HERE = dirname(fileURLToPath(import.meta.url));

const shellWord = (text) => `'${String(text).replaceAll("'", "'\\''")}'`;
const qemuValue = (text) => text.replaceAll(",", ",,");

/** A shell script that sets the guest's whole environment, and makes the command its arguments. */
function settings({ command, asRoot }) {
  const variables = {
    PATH: [dirname(process.execPath), ...SYSTEM_FOLDERS].join(":"),
    GUEST_NODE: process.execPath,
    GUEST_MACHINE: HERE,
    GUEST_FOLDER: process.cwd(),
    // Whoever runs the tests can read the checkout, so the guest's ordinary user has the same id if possible.
    GUEST_USER: process.getuid() || NOBODY,
    GUEST_AS_ROOT: asRoot,
  };
  const lines = Object.entries(variables).map(([name, value]) => `export ${name}=${shellWord(value)}`);
  return [...lines, `set -- ${command.map(shellWord).join(" ")}`, ""].join("\n");
}

function initramfs(folder, kernel, job) {
  const busybox = findProgram("busybox");
  if (spawnSync("ldd", [busybox]).status === 0) {
    throw new Error(`${busybox} needs shared libraries. Run: sudo apt-get install busybox-static`);
  }
  fs.cpSync(join(kernel, "modules"), join(folder, "modules"), { recursive: true });
  fs.copyFileSync(busybox, join(folder, "busybox"));
  fs.copyFileSync(join(HERE, "init.sh"), join(folder, "init"));
  fs.chmodSync(join(folder, "init"), 0o755);
  fs.writeFileSync(join(folder, "settings"), settings(job));
  const input = fs.readdirSync(folder, { recursive: true }).sort().join("\n");
  const options = { cwd: folder, input, stdio: "pipe", maxBuffer: Number.POSITIVE_INFINITY };
  fs.writeFileSync(join(folder, "initramfs"), execFileSync(busybox, ["cpio", "-o", "-H", "newc"], options));
  return join(folder, "initramfs");
}

function qemuArguments(kernel, initrd, results) {
  const share = (tag, path, more) => ["-virtfs", `local,mount_tag=${tag},path=${qemuValue(path)},${more}`];
  const tomorrow = new Date(Date.now() + 86_400_000).toISOString().slice(0, 10);
  return [
    // The oldest processor that workerd accepts is also the quickest to emulate. It has no AVX, like some small hubs.
    ...["-accel", "tcg", "-cpu", "Westmere", "-m", "2048"],
    // While the guest works, its clock counts instructions, one to a nanosecond. So the deadlines of stepwire, BlueZ
    // and the kernel are met or missed alike on a fast host and on a busy one.
    ...["-icount", "shift=0"],
    // At midnight a simulated ring forgets a day. An earlier time than the host's would be before the build.
    ...["-rtc", `base=${tomorrow}T12:00:00`],
    ...["-nic", "none", "-nodefaults", "-display", "none", "-no-reboot"],
    ...["-kernel", join(kernel, "vmlinuz"), "-initrd", initrd],
    ...["-append", `console=ttyS0 loglevel=5 panic=-1 oops=panic ${FOR_SPEED}`],
    // The first serial port is the kernel's console, and the second carries the command's output.
    ...["-chardev", `file,id=log,path=${qemuValue(join(results, "kernel.log"))}`, "-serial", "chardev:log"],
    ...["-serial", "stdio"],
    ...share("host", "/", "security_model=none,readonly=on,multidevs=remap"),
    ...share("results", results, "security_model=none"),
  ];
}

/** Rejects unless the command ends with status 0. `results` is the one folder that the guest can write to. */
export async function runInGuest({ results, ...job }) {
  requirePrograms();
  const kernel = cachedKernel();
  const statusFile = join(results, "status");
  fs.rmSync(statusFile, { force: true });
  const scratch = fs.mkdtempSync(join(tmpdir(), "stepwire-initramfs-"));
  try {
    const args = qemuArguments(kernel, initramfs(scratch, kernel, job), results);
    const qemu = spawn(findProgram("qemu-system-x86_64"), args, { stdio: ["ignore", "pipe", "inherit"] });
    qemu.stdout.pipe(process.stdout);
    let stoppedBecause;
    const stop = (reason) => {
      stoppedBecause = reason;
      qemu.kill("SIGKILL");
    };
    setTimeout(stop, RUN_MINUTES_MAX * 60_000, `it had not finished after ${RUN_MINUTES_MAX} minutes`).unref();
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, () => stop(`of ${signal}`));
    await once(qemu, "close");
    if (stoppedBecause) throw new Error(`The guest was stopped because ${stoppedBecause}.`);
  } finally {
    fs.rmSync(scratch, { recursive: true });
  }
  if (!fs.existsSync(statusFile)) throw new Error("The guest died before its command had ended. See kernel.log.");
  const status = fs.readFileSync(statusFile, "utf8").trim();
  if (status !== "0") throw new Error(`The command in the guest ended with status ${status}.`);
}
