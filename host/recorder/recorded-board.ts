// One board of a recording. Its errors are reported and kept, and do not stop the other boards.

import { linkError, type StepwireError } from "../../common/index.js";
import type { MetaWear, MetaWearOptions } from "../../devices/metawear/index.js";
import { boardOf, type Reservation } from "../../devices/metawear/internal.js";
import { fileSafe } from "./csv-format.js";
import { planSignal, RecordedSignal } from "./recorded-signal.js";
import type { BoardRequest, SignalRequest } from "./request.js";

export type ConnectBoard = (link: string, options: MetaWearOptions) => Promise<MetaWear>;

export class RecordedBoard {
  label: string;
  readonly signals: RecordedSignal[] = [];
  readonly errors: StepwireError[] = [];
  private board: MetaWear | undefined;
  private lastProblem: string | undefined;

  constructor(
    private readonly request: BoardRequest,
    private readonly onNote: (text: string) => void,
  ) {
    this.label = request.label ?? request.link;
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
      link: this.request.link,
      ...{ model, serial, firmware, hardware },
      signals: this.signals.map((signal) => signal.summary),
      skippedPackets: this.board?.skipped,
      errors: this.errors.map(({ code, message }) => ({ code, message })),
    };
  }

  async connect(connectBoard: ConnectBoard, signal: AbortSignal): Promise<void> {
    const onProblem = ({ message }: StepwireError): void => {
      // A board that is out of range fails in the same way every few seconds. That is reported only once.
      if (message !== this.lastProblem || this.board?.state === "connected") this.note(message);
      this.lastProblem = message;
    };
    try {
      this.board = await connectBoard(this.request.link, { signal, onProblem });
    } catch (error) {
      if (!signal.aborted) this.fail(error);
    }
  }

  /** If the user gave no label, uses the serial number, made unique among the `taken` labels. */
  chooseLabel(taken: Set<string>): void {
    if (this.board === undefined || this.request.label !== undefined) return;
    const serial = fileSafe(this.board.info.serial);
    this.label = serial;
    for (let number = 2; taken.has(this.label.toLowerCase()); number++) this.label = `${serial}_${number}`;
    taken.add(this.label.toLowerCase());
  }

  /** Returns for each signal the error that starting it would give, if any. Writes nothing to the board. */
  tryPlanning(requests: readonly SignalRequest[]): (StepwireError | undefined)[] {
    const board = this.board as MetaWear;
    const reservations: Reservation[] = [];
    const errors = requests.map((request) => {
      try {
        reservations.push(boardOf(board).sensors.reserve(planSignal(board, request, () => {})[0]));
        return undefined;
      } catch (error) {
        return linkError(error, "Recording");
      }
    });
    for (const reservation of reservations) void reservation.release();
    return errors;
  }

  /** Resolves when every signal has ended. */
  async record(requests: readonly SignalRequest[], folder: string): Promise<void> {
    if (this.board === undefined) return;
    for (const request of requests) {
      try {
        this.signals.push(new RecordedSignal(this.board, this.label, request, folder, (text) => this.note(text)));
      } catch (error) {
        this.fail(error);
      }
    }
    await Promise.all(this.signals.map((signal) => signal.run().catch((error: unknown) => this.fail(error))));
  }

  write(action: Parameters<RecordedSignal["write"]>[0]): void {
    for (const signal of this.signals) {
      try {
        signal.write(action);
      } catch (error) {
        this.fail(error);
      }
    }
  }

  async close(): Promise<void> {
    const mayStillRun = this.isReconnecting && this.signals.length > 0;
    await this.board?.close();
    if (mayStillRun) this.note("The board is out of reach, so its sensors run until the next connection stops them.");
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
