// A child outlives a parent that is killed outright. A shell that waits on a pipe from the parent can end it then.

import { type ChildProcess, spawn } from "node:child_process";
import { subscribe, unsubscribe } from "node:diagnostics_channel";

function watch(child: ChildProcess): void {
  const script = 'read -r _; kill -KILL "$1"';
  const watchdog = spawn("sh", ["-c", script, "sh", String(child.pid)], { stdio: ["pipe", "ignore", "ignore"] });
  // Where there is no shell, there is no watchdog.
  watchdog.on("error", () => {});
  child.once("exit", () => watchdog.kill());
}

/** Whatever `start` spawns of this program, by way of a library that does not hand it over, ends with this process. */
export async function endingWithThisProcess<T>(program: string, start: () => Promise<T>): Promise<T> {
  const onChild = (message: unknown): void => {
    const child = (message as { process: ChildProcess }).process;
    child.once("spawn", () => child.spawnfile.endsWith(program) && watch(child));
  };
  subscribe("child_process", onChild);
  try {
    return await start();
  } finally {
    unsubscribe("child_process", onChild);
  }
}
