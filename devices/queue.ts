import { abortError, onAbort, StepwireError } from "../common/index.js";

/** The commands of a device that are waiting to run. */
export interface CommandQueue {
  /** The number of waiting commands. The one that is running is not counted. */
  readonly length: number;
  /** True after a command has failed, if the device has `onFailure: "pause"`. */
  readonly paused: boolean;
  resume(): void;
  /** Rejects every waiting command with `ABORTED`, and resumes. */
  clear(): void;
}

interface Job {
  readonly urgent: boolean;
  start(): void;
  reject(error: StepwireError): void;
}

/** Runs jobs one at a time, in the order they were added. */
export class Queue implements CommandQueue {
  paused = false;
  private running: Job | undefined;
  /** A set, because it keeps its order and lets us remove a cancelled job from the middle. */
  private readonly waiting = new Set<Job>();

  constructor(private readonly pauseOnFailure: boolean) {}

  get length(): number {
    return this.waiting.size;
  }

  /** False while an ordinary job is running. */
  get isIdleOrUrgent(): boolean {
    return this.running?.urgent ?? true;
  }

  /**
   * The signal only removes a job that is still waiting. Once the job runs, `work` must watch the signal itself.
   * An urgent job, such as a clean-up, runs even while the queue is paused, and its failure does not pause the queue.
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
        reject: (error) => {
          unwatch();
          this.waiting.delete(job);
          reject(error);
        },
      };
      this.waiting.add(job);
      unwatch = onAbort(signal, (aborted) => job.reject(abortError(aborted, what)));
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
    for (const job of this.waiting) if (!(exceptUrgent && job.urgent)) job.reject(error);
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
