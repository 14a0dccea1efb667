// One board of a recording. Whatever goes wrong with it is noted, and stops no other.

import type { StepwireError } from "../../../common/index.js";
import { linkError } from "../../../common/index.js";
import type { MetaWear } from "../../../devices/metawear/index.js";
import type { Hold } from "../../../devices/metawear/internal.js";
import { boardOf } from "../../../devices/metawear/internal.js";
import type { Opener } from "../device/connect.js";
import { connectBoard } from "./connect.js";
import { fileSafe } from "./file-names.js";
import type { WantedBoard, WantedSignal } from "./record-request.js";
import { planFor, Track } from "./track.js";

export class RecordedBoard {
  label: string;
  readonly tracks: Track[] = [];
  readonly errors: StepwireError[] = [];
  private board: MetaWear | undefined;
  private lastProblem: string | undefined;

  constructor(
    private readonly wanted: WantedBoard,
    private readonly onNote: (text: string) => void,
  ) {
    this.label = wanted.label ?? wanted.link;
  }

  get isConnected(): boolean {
    return this.board !== undefined;
  }

  get isReconnecting(): boolean {
    return this.board?.state === "disconnected" || this.board?.state === "connecting";
  }

  get summary() {
    const { model, serial, firmware, hardware } = this.board?.info ?? {};
    return {
      label: this.label,
      link: this.wanted.link,
      ...{ model, serial, firmware, hardware },
      signals: this.tracks.map((track) => track.summary),
      skippedPackets: this.board?.skipped,
      errors: this.errors.map(({ code, message }) => ({ code, message })),
    };
  }

  async connect(open: Opener, signal: AbortSignal, connectTimeoutMs: number | undefined): Promise<void> {
    const onProblem = ({ message }: StepwireError): void => {
      // A board that is out of range fails in the same way every few seconds.
      if (message !== this.lastProblem || this.board?.state === "connected") this.note(message);
      this.lastProblem = message;
    };
    try {
      this.board = await connectBoard(open, this.wanted.link, { signal, connectTimeoutMs, onProblem });
    } catch (error) {
      if (!signal.aborted) this.fail(error);
    }
  }

  /** Without a label of its own it is called by its serial number. */
  chooseLabel(taken: Set<string>): void {
    if (this.board === undefined || this.wanted.label !== undefined) return;
    const serial = fileSafe(this.board.info.serial);
    this.label = serial;
    for (let number = 2; taken.has(this.label.toLowerCase()); number++) this.label = `${serial}_${number}`;
    taken.add(this.label.toLowerCase());
  }

  /** Why each signal would be refused, if it would. It writes nothing. */
  refusalsOf(signals: readonly WantedSignal[]): (StepwireError | undefined)[] {
    const board = this.board as MetaWear;
    const holds: Hold[] = [];
    const refusals = signals.map((wanted) => {
      try {
        holds.push(boardOf(board).sensors.reserve(planFor(board, wanted, () => {})[0]));
        return undefined;
      } catch (error) {
        return linkError(error, "Recording");
      }
    });
    for (const hold of holds) void hold.release();
    return refusals;
  }

  /** Resolves when every signal has ended. */
  async record(signals: readonly WantedSignal[], folder: string): Promise<void> {
    const { board } = this;
    for (const wanted of board ? signals : []) {
      try {
        this.tracks.push(new Track(board as MetaWear, this.label, wanted, folder, (text) => this.note(text)));
      } catch (error) {
        this.fail(error);
      }
    }
    await Promise.all(this.tracks.map((track) => track.follow().catch((error: unknown) => this.fail(error))));
  }

  write(action: Parameters<Track["write"]>[0]): void {
    for (const track of this.tracks) {
      try {
        track.write(action);
      } catch (error) {
        this.fail(error);
      }
    }
  }

  async close(): Promise<void> {
    const mayStillRun = this.isReconnecting && this.tracks.length > 0;
    await this.board?.close();
    if (mayStillRun) this.note("It is out of reach, so its sensors run until the next connection stops them.");
  }

  private note(text: string): void {
    this.onNote(`${this.label}: ${text}`);
  }

  private fail(cause: unknown): void {
    const error = linkError(cause, "Recording");
    if (this.errors.some(({ message }) => message === error.message)) return;
    this.errors.push(error);
    this.note(error.message);
  }
}
