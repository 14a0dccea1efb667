// A real dbus-daemon of the test's own, on a socket in a temporary folder.

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";

export const hasDbusDaemon = spawnSync("dbus-daemon", ["--version"]).status === 0;

export class PrivateBus {
  constructor(folder) {
    this.config = join(folder, "bus.conf");
    this.address = `unix:path=${join(folder, "bus")}`;
  }

  /** With `deniesBluez`, the policy is that of a system on which the user lacks the group "bluetooth". */
  async start({ deniesBluez = false } = {}) {
    const allowed = '<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>';
    const denied = deniesBluez ? '<deny send_destination="org.bluez" send_type="method_call"/>' : "";
    const policy = `<policy context="default">${allowed}${denied}</policy>`;
    writeFileSync(this.config, `<busconfig><listen>${this.address}</listen><auth>EXTERNAL</auth>${policy}</busconfig>`);
    const args = ["--config-file", this.config, "--nofork", "--nosyslog", "--print-address"];
    this.daemon = spawn("dbus-daemon", args, { stdio: ["ignore", "pipe", "ignore"] });
    this.exited = once(this.daemon, "exit");
    await once(this.daemon.stdout, "data");
  }

  /** As a crash does. A bus that stops in good order first says that bluetoothd has gone. */
  async stop() {
    this.daemon.kill("SIGKILL");
    await this.exited;
  }
}
