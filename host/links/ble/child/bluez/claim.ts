// Remembers that stepwire made a connection, and which of its processes use it.
//
// BlueZ keeps a connection when the program that made it dies, and does not say who made one. So each process that uses
// a connection of stepwire's keeps an empty file. The last one to leave disconnects. A killed process leaves its file,
// and the next process that uses the device then knows that the connection is not the desktop's.

import { lstatSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** If the files cannot be kept, a process still disconnects what it has connected itself. */
function inFolder<T>(work: (folder: string) => T): T | undefined {
  const uid = process.getuid?.();
  const folder = join(tmpdir(), `stepwire-connections-${uid}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const stats = lstatSync(folder);
    return stats.isDirectory() && stats.uid === uid ? work(folder) : undefined;
  } catch {
    return undefined;
  }
}

export class Claim {
  private readonly prefix: string;
  private isTaken = false;

  /** `connection` names the device, and the run of bluetoothd, because no connection outlives that. */
  constructor(connection: string) {
    this.prefix = `${connection.replace(/\W+/g, "-")}.`;
  }

  /** Whether another process of stepwire, alive or not, has claimed the connection. */
  get isShared(): boolean {
    return this.pids().some((pid) => pid !== process.pid);
  }

  take(): void {
    this.isTaken = true;
    inFolder((folder) => writeFileSync(join(folder, this.prefix + process.pid), ""));
  }

  /** Returns true if the connection is stepwire's, and no other process of stepwire uses it. */
  release(): boolean {
    if (!this.isTaken) return false;
    this.isTaken = false;
    for (const pid of this.pids()) {
      if (pid === process.pid || !isAlive(pid)) inFolder((folder) => rmSync(join(folder, this.prefix + pid)));
    }
    return !this.isShared;
  }

  private pids(): number[] {
    const names = inFolder((folder) => readdirSync(folder)) ?? [];
    return names.filter((name) => name.startsWith(this.prefix)).map((name) => Number(name.slice(this.prefix.length)));
  }
}
