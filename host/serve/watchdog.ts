// A child process keeps running when its parent gets SIGKILL. To prevent that, a shell waits on a pipe from the parent.
// The pipe closes when the parent dies, and the shell then kills the child.

import { type ChildProcess, spawn } from "node:child_process";
import { subscribe, unsubscribe } from "node:diagnostics_channel";

function watch(child: ChildProcess): void {
  const script = 'read -r _; kill -KILL "$1"';
  const watchdog = spawn("sh", ["-c", script, "sh", String(child.pid)], { stdio: ["pipe", "ignore", "ignore"] });
  // On a system without sh, the child runs without a watchdog.
  watchdog.on("error", () => {});
  child.once("exit", () => watchdog.kill());
}

/** Watches each `program` process that is spawned during `start`, even by a library that hides its child process. */
export async function withWatchdog<T>(program: string, start: () => Promise<T>): Promise<T> {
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
