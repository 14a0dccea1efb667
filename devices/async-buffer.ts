import { abortError, failWithoutField, onAbort, requireInteger, requireOneOf, StepwireError } from "../common/index.js";

/** What happens to a consumer that falls further behind than its buffer. */
export type Overflow = "fail" | "dropOldest" | "keepLatest";

export interface BufferOptions {
  /** How many items wait for a slow consumer. 1,024 by default; always 1 with "keepLatest". */
  readonly buffer?: number;
  /** "fail" by default, which delivers what is buffered and then throws `OVERFLOW`. */
  readonly overflow?: Overflow;
}

type PendingRead<T> = { resolve(result: IteratorResult<T, undefined>): void; reject(error: unknown): void };

const DONE = { done: true, value: undefined } as const;

/** A bounded buffer between a producer that cannot wait and a `for await` loop. */
export class AsyncBuffer<T> implements AsyncIterableIterator<T>, AsyncDisposable {
  /** Items that the consumer never got because it was too slow. */
  dropped = 0;
  private items: T[] = [];
  private head = 0;
  private readonly waiting: PendingRead<T>[] = [];
  private awaitedBurst: object | undefined;
  private ended = false;
  private failure: { readonly error: unknown } | undefined;
  private cleanedUp: Promise<void> = Promise.resolve();
  private unwatch = (): void => {};
  private readonly capacity: number;
  private readonly overflow: Overflow;

  /** `onEnd` is called once, whichever side ends the buffer. `afterDrop` can mark the item that follows a dropped one. */
  constructor(
    { buffer = 1024, overflow = "fail" }: BufferOptions,
    private readonly onEnd: () => Promise<void> | void,
    private readonly afterDrop: (next: T) => T = (next) => next,
  ) {
    requireInteger("buffer", buffer, 1, Number.POSITIVE_INFINITY, failWithoutField);
    requireOneOf("overflow", overflow, ["fail", "dropOldest", "keepLatest"], failWithoutField);
    this.capacity = overflow === "keepLatest" ? 1 : buffer;
    this.overflow = overflow;
  }

  get open(): boolean {
    return !this.ended;
  }

  /**
   * Items that arrive together share a `burst` object. If the consumer was waiting when the burst began, it is not
   * slow, so the burst may exceed the capacity without an `OVERFLOW` error.
   */
  put(item: T, burst?: object): void {
    if (this.ended) return;
    const consumer = this.waiting.shift();
    if (consumer !== undefined) {
      this.awaitedBurst = burst;
      consumer.resolve({ done: false, value: item });
      return;
    }
    if (this.items.push(item) - this.head <= this.capacity) return;
    if (this.overflow === "fail" && burst !== undefined && burst === this.awaitedBurst) return;
    this.dropped++;
    if (this.overflow === "fail") {
      this.items.pop();
      const message = `The loop fell more than ${this.capacity} items behind. Do less in it, raise "buffer", or choose what "overflow" drops.`;
      this.fail(new StepwireError("OVERFLOW", message));
    } else {
      this.takeOldest();
      this.items[this.head] = this.afterDrop(this.items[this.head] as T);
    }
  }

  /** The consumer gets what is buffered, and then the end. */
  end(): void {
    if (this.ended) return;
    this.ended = true;
    this.unwatch();
    this.cleanedUp = Promise.resolve(this.onEnd());
    for (const consumer of this.waiting.splice(0)) this.next().then(consumer.resolve, consumer.reject);
  }

  /** The consumer gets what is buffered, and then the error. */
  fail(error: unknown): void {
    if (!this.ended) this.failure = { error };
    this.end();
  }

  /** Drops what is buffered, so that the consumer gets the error next. */
  abort(error: unknown): void {
    [this.items, this.head] = [[], 0];
    this.fail(error);
  }

  /** Aborts the buffer when the signal is aborted. `what` names the loop in the error's message. */
  abortOn(signal: AbortSignal | undefined, what: string): void {
    if (!this.ended) this.unwatch = onAbort(signal, (aborted) => this.abort(abortError(aborted, what)));
  }

  next(): Promise<IteratorResult<T, undefined>> {
    if (this.head < this.items.length) return Promise.resolve({ done: false, value: this.takeOldest() });
    if (!this.ended) return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
    const { failure } = this;
    this.failure = undefined;
    return failure ? Promise.reject(failure.error) : Promise.resolve(DONE);
  }

  async return(): Promise<IteratorResult<T, undefined>> {
    [this.items, this.head, this.failure] = [[], 0, undefined];
    this.end();
    await this.cleanedUp;
    return DONE;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.return();
  }

  private takeOldest(): T {
    const item = this.items[this.head++] as T;
    if (2 * this.head >= this.items.length) [this.items, this.head] = [this.items.slice(this.head), 0];
    return item;
  }
}
