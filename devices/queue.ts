import { abortError, onAbort, StepwireError } from "../common/index.js";

/** The commands of a device that are waiting their turn. */
export interface CommandQueue {
  /** Not counting the one that is running. */
  readonly length: number;
  /** Stopped by a failure, if the device was told to stop on one. */
  readonly paused: boolean;
  resume(): void;
  /** Rejects every waiting command with `ABORTED`, and resumes. */
  clear(): void;
}

interface Job {
  readonly urgent: boolean;
  start(): void;
  refuse(error: StepwireError): void;
}

/** Runs jobs one at a time, in the order they were added. */
export class Queue implements CommandQueue {
  paused = false;
  private running: Job | undefined;
  /** A set keeps its order and lets a cancelled job leave from the middle. */
  private readonly waiting = new Set<Job>();

  constructor(private readonly pauseOnFailure: boolean) {}

  get length(): number {
    return this.waiting.size;
  }

  /** Whether nothing but urgent work is running. */
  get onlyUrgent(): boolean {
    return this.running?.urgent ?? true;
  }

  /**
   * The signal only takes a waiting job out of line; once it runs, the work must watch the signal itself.
   * Urgent work is tidying up: it runs even while the queue is paused, and its failure pauses nothing.
   */
  add<T>(what: string, signal: AbortSignal | undefined, work: () => Promise<T>, { urgent = false } = {}): Promise<T> {
    return new Promise((resolve, reject) => {
      let unwatch = (): void => {};
      const job: Job = {
        urgent,
        start: () => {
          unwatch();
          work().then(
            (result) => {
              resolve(result);
              this.finish();
            },
            (error: unknown) => {
              reject(error);
              this.paused ||= this.pauseOnFailure && !urgent && !signal?.aborted;
              this.finish();
            },
          );
        },
        refuse: (error) => {
          unwatch();
          this.waiting.delete(job);
          reject(error);
        },
      };
      this.waiting.add(job);
      unwatch = onAbort(signal, (aborted) => job.refuse(abortError(aborted, what)));
      this.advance();
    });
  }

  resume(): void {
    this.paused = false;
    this.advance();
  }

  clear(): void {
    const cleared = new StepwireError("ABORTED", "The command was cleared from the queue before it was sent.");
    this.rejectAll(cleared, { exceptUrgent: true });
    this.paused = false;
  }

  rejectAll(error: StepwireError, { exceptUrgent = false } = {}): void {
    for (const job of this.waiting) if (!(exceptUrgent && job.urgent)) job.refuse(error);
  }

  private finish(): void {
    this.running = undefined;
    this.advance();
  }

  private advance(): void {
    if (this.running) return;
    const [job] = this.paused ? [...this.waiting].filter(({ urgent }) => urgent) : this.waiting;
    if (job === undefined) return;
    this.waiting.delete(job);
    this.running = job;
    job.start();
  }
}
