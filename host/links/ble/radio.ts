// The host's hold on the Bluetooth process. All scans and links share one, which lives while any of them does.
// If it crashes or freezes it is killed, everything on it fails, and whoever comes next starts another.

import { type ChildProcess, fork } from "node:child_process";
import { StepwireError, withDeadline } from "../../../common/index.js";
import { type Advertisement, type Calls, HEARTBEAT_MS, type Report, type Request } from "./messages.js";

/** Counted in our own ticks, so that a host which was itself suspended blames nobody. */
const MISSED_BEATS_MAX = 10;
const START_TIMEOUT_MS = 30_000;
const EXIT_TIMEOUT_MS = 2000;

export interface ScanWatcher {
  onAdvertisement(advertisement: Advertisement): void;
  onFailure(error: StepwireError): void;
}

export interface ConnectionWatcher {
  receive(key: string, bytes: Uint8Array, timeMs: number): void;
  end(reason: Error): void;
}

function crashed(what: string): StepwireError {
  return new StepwireError("BLUETOOTH_CRASHED", `The Bluetooth process ${what}. The next connection starts another.`);
}

export class Radio {
  private static current: Radio | undefined;
  private static lastExited: Promise<unknown> = Promise.resolve();

  readonly connections = new Map<number, ConnectionWatcher>();
  /** Connections being made. The adapter does not scan meanwhile. */
  dialling = 0;
  private readonly scans = new Set<ScanWatcher>();
  private readonly answers = new Map<number, { resolve(result: unknown): void; reject(error: unknown): void }>();
  private readonly child: ChildProcess;
  private readonly exited: Promise<unknown>;
  private readonly started: Promise<void>;
  private failure: StepwireError | undefined;
  private watchdog: NodeJS.Timeout | undefined;
  private missedBeats = 0;
  private users = 0;
  private lastId = 0;

  /** Resolves once the adapter is on. Each call that succeeds needs a `release`. */
  static async acquire(signal: AbortSignal | undefined): Promise<Radio> {
    // As it exits, noble stops the adapter's scan, whoever started it.
    if (Radio.current === undefined) await Radio.lastExited;
    Radio.current ??= new Radio();
    const radio = Radio.current;
    radio.users++;
    try {
      await withDeadline({ what: "Starting Bluetooth", timeoutMs: START_TIMEOUT_MS, signal }, () => radio.started);
      return radio;
    } catch (error) {
      await radio.release();
      throw error;
    }
  }

  private constructor() {
    this.child = fork(new URL("./child/main.js", import.meta.url), {
      execArgv: [],
      serialization: "advanced",
      // noble prints advice of its own, which must not get among a verb's results.
      stdio: ["ignore", "ignore", process.env.DEBUG ? "inherit" : "ignore", "ipc"],
    });
    this.child.on("message", (report: Report) => this.hear(report));
    this.exited = new Promise((resolve) => {
      const onEnd = (what: string): void => resolve(this.fail(crashed(what)));
      this.child.on("error", (error) => onEnd(`failed (${error.message})`));
      this.child.on("exit", (code, signal) => onEnd(`crashed (${signal ?? `exit code ${code}`})`));
    });
    this.started = this.call("start").then(
      () => this.startWatchdog(),
      (error: StepwireError) => {
        this.fail(error);
        throw error;
      },
    );
  }

  nextId(): number {
    return ++this.lastId;
  }

  call<Name extends keyof Calls>(call: Name, ...args: Parameters<Calls[Name]>): ReturnType<Calls[Name]> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      const request: Request = { id: this.nextId(), call, args };
      this.answers.set(request.id, { resolve, reject });
      // A process that cannot be reached is about to report its exit.
      this.child.send(request, () => {});
    }) as ReturnType<Calls[Name]>;
  }

  /** Returns the function that stops watching. */
  scan(watcher: ScanWatcher): () => void {
    // A failure of the process reaches the watcher by `fail`.
    const setScanning = (wanted: boolean): void => void this.call("setScanning", wanted).catch(() => {});
    const { failure } = this;
    if (failure) queueMicrotask(() => watcher.onFailure(failure));
    if (this.scans.add(watcher).size === 1) setScanning(true);
    return () => {
      if (this.scans.delete(watcher) && this.scans.size === 0) setScanning(false);
    };
  }

  /** The last user waits for the process to end. */
  async release(): Promise<void> {
    if (--this.users > 0) return;
    this.retire(new StepwireError("CLOSED", "Bluetooth has been closed."));
    if (this.child.connected) this.child.disconnect();
    await Radio.lastExited;
  }

  private startWatchdog(): void {
    if (this.failure) return;
    this.watchdog = setInterval(() => {
      if (++this.missedBeats >= MISSED_BEATS_MAX) this.fail(crashed("froze, and was stopped"));
    }, HEARTBEAT_MS);
  }

  private hear(report: Report): void {
    this.missedBeats = 0;
    const error = "failure" in report && new StepwireError(report.failure.code, report.failure.message);
    switch (report.kind) {
      case "answer":
        if (error) this.answers.get(report.id)?.reject(error);
        else this.answers.get(report.id)?.resolve(report.result);
        this.answers.delete(report.id);
        break;
      case "advertisement":
        for (const watcher of this.scans) watcher.onAdvertisement(report.advertisement);
        break;
      case "data":
        this.connections.get(report.connection)?.receive(report.key, new Uint8Array(report.bytes), report.timeMs);
        break;
      case "lost":
        // Later, so that an operation which has just been answered with the cause fails with that.
        setImmediate(() => this.connections.get(report.connection)?.end(new Error(report.reason)));
        break;
      case "scanFailed":
        if (error) for (const watcher of this.scans) watcher.onFailure(error);
        break;
      case "failed":
        if (error) this.fail(error);
    }
  }

  private fail(error: StepwireError): void {
    if (this.failure) return;
    this.retire(error);
    this.child.kill("SIGKILL");
  }

  private retire(error: StepwireError): void {
    if (this.failure) return;
    this.failure = error;
    Radio.current = undefined;
    const deadline = { what: "Exiting", timeoutMs: EXIT_TIMEOUT_MS };
    Radio.lastExited = withDeadline(deadline, () => this.exited).catch(() => this.child.kill("SIGKILL"));
    clearInterval(this.watchdog);
    for (const watcher of this.connections.values()) watcher.end(error);
    for (const watcher of this.scans) watcher.onFailure(error);
    for (const { reject } of this.answers.values()) reject(error);
    this.answers.clear();
  }
}
