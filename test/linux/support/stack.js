// Disturbs the guest's Bluetooth stack, also for an ordinary user. machine/stack.sh does the work.

import { readFile, writeFile } from "node:fs/promises";

if (process.env.GUEST_USER === undefined) throw new Error('This file runs only in the guest of "npm run test:linux".');

let last = Promise.resolve();

function ask(request) {
  const send = async () => {
    await writeFile("/guest/request", `${request}\n`);
    if ((await readFile("/guest/answer", "utf8")) !== "done\n") throw new Error(`"${request}" failed. See stack.log.`);
  };
  last = last.then(send, send);
  return last;
}

export const stack = {
  /** New adapters and a new bluetoothd with no bonds. It ends every device. */
  reset: () => ask("reset"),
  /** Resolves once both adapters are on. */
  startBluetoothd: () => ask("start_bluetoothd"),
  /** With "KILL" it is a crash. */
  stopBluetoothd: (signal = "TERM") => ask(`stop_bluetoothd ${signal}`),
  setPowered: (adapter, powered) => ask(`power ${adapter} ${powered}`),
  /** As `rfkill block` does. */
  setBlocked: (adapter, blocked) => ask(`block ${adapter} ${Number(blocked)}`),
  /** Removes both adapters. It ends every device, because one program emulates all controllers. */
  unplug: () => ask("unplug"),
  plug: () => ask("plug"),
};
