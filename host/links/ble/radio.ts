// The host's side of one Bluetooth child process, which ends with the last scan or link that uses it. If it crashes or
// freezes, it is killed and all its scans and links fail. The next user starts a new process.

import { type ChildProcess, fork } from "node:child_process";
import { StepwireError, withDeadline } from "../../../common/index.js";
import {
  type Advertisement,
  type BackEndName,
  type BackEndSettings,
  type Calls,
  type ChildMessage,
  crashed,
  HEARTBEAT_MS,
  type PairingQuestion,
  type Request,
  type Started,
} from "./messages.js";

/** Counts ticks of our own timer and not elapsed time, so that a suspended host does not look like a frozen child. */
const MISSED_BEATS_MAX = 10;
const EXIT_TIMEOUT_MS = 2000;

export interface ScanWatcher {
  onAdvertisement(advertisement: Advertisement): void;
  onFailure(error: StepwireError): void;
}

export interface ConnectionWatcher {
  receive(key: string, bytes: Uint8Array, timeMs: number): void;
  end(reason: Error): void;
  /** Present only while the connection is being made. Without it, a question is refused. */
  ask?(question: PairingQuestion): void;
}

export class Radio {
  /** Known once the process has started. */
  backEnd: BackEndName | undefined;
  readonly connections = new Map<number, ConnectionWatcher>();
  /** The number of connections being made. The adapter does not scan meanwhile. */
  connecting = 0;
  private readonly scans = new Set<ScanWatcher>();
  private readonly answers = new Map<number, { resolve(result: unknown): void; reject(error: unknown): void }>();
  private readonly child: ChildProcess;
  private readonly exited: Promise<unknown>;
  private gone: Promise<unknown> | undefined;
  private failure: StepwireError | undefined;
  private watchdog: NodeJS.Timeout | undefined;
  private missedBeats = 0;
  private users = 0;
  private lastId = 0;

  /** `onShutDown` is called once, when the process takes no more users. Its argument resolves when it has exited. */
  constructor(private readonly onShutDown: (exited: Promise<unknown>) => void) {
    this.child = fork(new URL("./child/main.js", import.meta.url), {
      execArgv: [],
      serialization: "advanced",
      // noble prints advice of its own, which must not mix with the command's output.
      stdio: ["ignore", "ignore", process.env.DEBUG ? "inherit" : "ignore", "ipc"],
    });
    this.child.on("message", (message: ChildMessage) => this.onMessage(message));
    this.exited = new Promise((resolve) => {
      const onEnd = (what: string): void => resolve(this.fail(crashed(what)));
      this.child.on("error", (error) => onEnd(`failed (${error.message})`));
      this.child.on("exit", (code, signal) => onEnd(`crashed (${signal ?? `exit code ${code}`})`));
    });
  }

  /** Resolves once the adapter is on. */
  async start(settings: BackEndSettings): Promise<Started> {
    try {
      const started = await this.call("start", settings);
      this.backEnd = started.name;
      this.startWatchdog();
      return started;
    } catch (error) {
      this.fail(error as StepwireError);
      throw error;
    }
  }

  /** Each call needs a `release`. */
  retain(): void {
    this.users++;
  }

  nextId(): number {
    return ++this.lastId;
  }

  call<Name extends keyof Calls>(call: Name, ...args: Parameters<Calls[Name]>): ReturnType<Calls[Name]> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      const request: Request = { id: this.nextId(), call, args };
      this.answers.set(request.id, { resolve, reject });
      // An error in sending is ignored, because the "exit" event follows and fails the call.
      this.child.send(request, () => {});
    }) as ReturnType<Calls[Name]>;
  }

  /** Returns the function that stops watching. */
  scan(watcher: ScanWatcher): () => void {
    // If the process fails, `shutDown` tells the watcher.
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
    this.shutDown(new StepwireError("CLOSED", "Bluetooth has been closed."));
    if (this.child.connected) this.child.disconnect();
    await this.gone;
  }

  private startWatchdog(): void {
    if (this.failure) return;
    this.watchdog = setInterval(() => {
      if (++this.missedBeats >= MISSED_BEATS_MAX) this.fail(crashed("froze, and was stopped"));
    }, HEARTBEAT_MS);
  }

  private onMessage(message: ChildMessage): void {
    this.missedBeats = 0;
    const error = "failure" in message && new StepwireError(message.failure.code, message.failure.message);
    switch (message.kind) {
      case "answer":
        if (error) this.answers.get(message.id)?.reject(error);
        else this.answers.get(message.id)?.resolve(message.result);
        this.answers.delete(message.id);
        break;
      case "advertisement":
        for (const watcher of this.scans) watcher.onAdvertisement(message.advertisement);
        break;
      case "data":
        this.connections.get(message.connection)?.receive(message.key, new Uint8Array(message.bytes), message.timeMs);
        break;
      case "question": {
        const watcher = this.connections.get(message.connection);
        if (watcher?.ask) watcher.ask(message.question);
        else this.call("answerQuestion", message.connection, false).catch(() => {});
        break;
      }
      case "lost":
        // Deferred, so that an operation that has just failed rejects with its own, more exact error.
        setImmediate(() => this.connections.get(message.connection)?.end(new Error(message.reason)));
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
    this.shutDown(error);
    this.child.kill("SIGKILL");
  }

  private shutDown(error: StepwireError): void {
    if (this.failure) return;
    this.failure = error;
    const deadline = { what: "Exiting", timeoutMs: EXIT_TIMEOUT_MS };
    this.gone = withDeadline(deadline, () => this.exited).catch(() => this.child.kill("SIGKILL"));
    this.onShutDown(this.gone);
    clearInterval(this.watchdog);
    for (const watcher of this.connections.values()) watcher.end(error);
    for (const watcher of this.scans) watcher.onFailure(error);
    for (const { reject } of this.answers.values()) reject(error);
    this.answers.clear();
  }
}
