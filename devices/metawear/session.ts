// The conversation with a board over one link. The protocol has no sequence numbers and no error replies, so:
//
// - An answer is recognised only by its header, and requests with the same header run one at a time.
// - Some answers do not say which request they belong to. After such a request has timed out, the next one first makes
//   a round trip to the module. The board answers in order, so a late answer arrives before that ends.

import { onAbort, StepwireError, toHex, unlessAborted, withDeadline } from "../../common/index.js";
import type { Link } from "../link.js";
import { Queue } from "../queue.js";
import type { BoardClock, BoardInfo } from "./info.js";
import {
  type Address,
  COMMANDS,
  type Command,
  Module,
  NOTIFICATIONS,
  ProcessorRegister,
  READ,
  SERVICE,
} from "./registers.js";

const WRITE_TIMEOUT_MS = 5000;
/** The register that returns a new id. It is the same for processors, events, loggers and timers. */
const CREATED = 0x02;

/** Counts of the packets that were ignored. */
export interface Skipped {
  /** Too short for their register. */
  short: number;
  /** From a module that the board does not have. */
  unknown: number;
  /** Nothing was waiting for them. A few follow the end of every stream. */
  unasked: number;
}

export type OnTimeout = (timeout: StepwireError) => void;
type OnPayload = (payload: Uint8Array, arrivalMs: number) => void;

export interface AbortOptions {
  readonly signal?: AbortSignal | undefined;
}

export interface RequestOptions extends AbortOptions {
  /** Such as "Reading the battery". */
  readonly what: string;
}

interface ReadOptions extends RequestOptions {
  /** How many bytes of the request the answer repeats. All of them, by default. */
  readonly echoed?: number;
  /** The fewest bytes that the payload may have. */
  readonly length?: number;
}

interface CreateOptions extends RequestOptions {
  /** The command that removes the new resource, if its id arrives after a timeout or a cancellation. */
  remove(id: number): Command;
}

interface Route {
  readonly index: number | undefined;
  readonly payloadBytes: number;
  readonly onPayload: OnPayload;
}

function keyOf(module: number, register: number): number {
  return (module << 8) | register;
}

export function isTimeout(error: unknown): error is StepwireError {
  return error instanceof StepwireError && error.code === "TIMEOUT";
}

/** Resolves to undefined if the board does not answer in time, and passes the timeout to `report`. */
export async function ifAnswered<T>(answer: Promise<T>, report?: OnTimeout): Promise<T | undefined> {
  try {
    return await answer;
  } catch (error) {
    if (!isTimeout(error)) throw error;
    report?.(error);
    return undefined;
  }
}

export class Session {
  /** `BoardConnection` sets these two while it prepares the session. */
  info!: BoardInfo;
  clock: BoardClock | undefined;
  private readonly ending = new AbortController();
  /** Aborted when the session ends. Its reason is the error that all pending requests get. */
  readonly ended = this.ending.signal;
  private readonly writes = new Queue(false);
  private readonly queues = new Map<number, Queue>();
  /** Each list is replaced, never changed, so that a listener can be removed while a packet is being delivered. */
  private readonly routes = new Map<number, readonly Route[]>();
  private readonly subscriptions = new Map<string, { users: number; readonly live: Promise<void> }>();
  /** For each header, how many requests timed out and may still be answered. */
  private readonly unanswered = new Map<number, number>();
  private readonly lateIdListeners = new Map<number, () => void>();
  private stopNotifications: (() => Promise<void>) | undefined;

  constructor(
    readonly link: Link,
    readonly timeoutMs: number,
    readonly skipped: Skipped,
  ) {}

  async open(): Promise<void> {
    if (this.link.services?.some(({ uuid }) => uuid === SERVICE) === false) {
      const message = 'The device is not a MetaWear board. "stepwire scan" marks the devices that are.';
      throw new StepwireError("CHANNEL_NOT_FOUND", message);
    }
    const deadline = { what: "Turning on the board's notifications", timeoutMs: WRITE_TIMEOUT_MS, signal: this.ended };
    this.stopNotifications = await withDeadline(deadline, (signal) =>
      this.link.subscribe(NOTIFICATIONS, (bytes, info) => this.receive(bytes, info?.timeMs ?? Date.now()), { signal }),
    );
  }

  /** Writes the commands with no others in between. Once the first is written, the signal cannot stop the rest. */
  send(commands: readonly Command[], signal?: AbortSignal): Promise<void> {
    const what = "Writing to the board";
    const written = this.writes.add(what, signal, async () => {
      for (const command of commands) {
        const bytes = Uint8Array.from(command);
        const deadline = { what: `Writing ${toHex(bytes, " ")}`, timeoutMs: WRITE_TIMEOUT_MS, signal: this.ended };
        const withResponse = command[0] === Module.Macros;
        await withDeadline(deadline, (signal) => this.link.write(COMMANDS, bytes, { withResponse, signal }));
      }
    });
    return unlessAborted(written, signal, what);
  }

  /** Resolves to the answer without its header. */
  read(request: Command, { what, signal, echoed = request.length, length = 0 }: ReadOptions): Promise<Uint8Array> {
    const [module = 0, register = 0, index] = request;
    const key = keyOf(module, register);
    return this.enqueue(key, what, signal, async () => {
      if (echoed < request.length && this.unanswered.has(key)) await this.roundTrip(module, what);
      this.unanswered.delete(key);
      const [answer] = await this.exchange([request], {
        module,
        register,
        index: echoed > 2 ? index : undefined,
        length,
      });
      if (answer) return answer;
      this.unanswered.set(key, 1);
      throw this.timeout(what, request, "Check that it is awake and in range, or raise timeoutMs.");
    });
  }

  /** Makes a processor, logger, timer or event, and resolves to its id. */
  create(packets: readonly Command[], { what, signal, remove }: CreateOptions): Promise<number> {
    const [first = []] = packets;
    const [module = 0] = first;
    const key = keyOf(module, CREATED);
    const address = { module, register: CREATED, length: 1 };
    // No caller is waiting for an error here, and the next connection removes leftovers.
    const discard = ([id = 0]: Uint8Array): void => void this.send([remove(id)]).catch(() => {});
    const removeLate = (answer: Uint8Array): void => {
      this.skipped.unasked++;
      this.unanswered.set(key, Math.max(0, (this.unanswered.get(key) ?? 0) - 1));
      discard(answer);
    };
    return this.enqueue(key, what, signal, async () => {
      if (this.unanswered.get(key)) await this.roundTrip(module, what);
      this.lateIdListeners.get(key)?.();
      // If an old id arrives even after the round trip, ours is the last one to arrive.
      const unanswered = this.unanswered.get(key) ?? 0;
      const answers = await this.exchange(packets, address, unanswered + 1);
      const ours = answers.pop();
      for (const late of answers) removeLate(late);
      this.unanswered.set(key, ours ? 0 : unanswered + 1);
      if (ours === undefined) {
        this.lateIdListeners.set(key, this.listen(address, removeLate));
        throw this.timeout(what, first, "It may have no slot left: tearDown() frees them all.");
      }
      if (signal?.aborted) discard(ours);
      return ours[0] as number;
    });
  }

  /** Receives packets without writing anything. The payload is the bytes after the header and the index. */
  listen({ module, register, index, offset = 0, length = 0 }: Address, onPayload: OnPayload): () => void {
    const key = keyOf(module, register);
    const route = { index, payloadBytes: offset + length, onPayload };
    this.routes.set(key, [...(this.routes.get(key) ?? []), route]);
    return () => {
      const others = this.routes.get(key)?.filter((each) => each !== route);
      this.routes.set(key, others ?? []);
    };
  }

  /** Only the first subscriber and the last to leave write to the board. Leaving an ended session does not fail. */
  async subscribe(address: Address, onPayload: OnPayload, signal?: AbortSignal): Promise<() => Promise<void>> {
    const { module, register, index } = address;
    const isProcessor = module === Module.Processors && index !== undefined;
    const header = isProcessor ? [module, ProcessorRegister.Notify, index] : [module, register];
    const turnOn = [[...header, 1], ...(isProcessor ? [[module, ProcessorRegister.Data, 1]] : [])];
    const key = header.join();
    const unlisten = this.listen(address, onPayload);
    const subscription = this.subscriptions.get(key) ?? { users: 0, live: this.send(turnOn) };
    this.subscriptions.set(key, subscription);
    subscription.users++;
    let left = false;
    const unsubscribe = async (): Promise<void> => {
      if (left) return;
      left = true;
      unlisten();
      if (--subscription.users > 0) return;
      this.subscriptions.delete(key);
      await this.send([[...header, 0]]).catch((error: unknown) => {
        if (!this.ended.aborted) throw error;
      });
    };
    try {
      await unlessAborted(subscription.live, signal, "Subscribing");
      return unsubscribe;
    } catch (error) {
      unsubscribe().catch(() => {});
      throw error;
    }
  }

  /** Resolves when the board has received everything written so far. A write alone is only queued. */
  async roundTrip(module: number, what: string): Promise<void> {
    await this.read([module, READ], { what });
  }

  end(error: StepwireError): void {
    this.ending.abort(error);
  }

  /** Called if the link belongs to the user and stays open. */
  async unsubscribeAll(): Promise<void> {
    const deadline = { what: "Turning off the board's notifications", timeoutMs: WRITE_TIMEOUT_MS };
    await withDeadline(deadline, async () => this.stopNotifications?.()).catch(() => {});
  }

  /** Cancelling rejects at once, but a started request stays in the queue, so that no other gets its answer. */
  private enqueue<T>(key: number, what: string, signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    const queues = this.queues.get(key) ?? new Queue(false);
    this.queues.set(key, queues);
    return unlessAborted(queues.add(what, signal, work), signal, what);
  }

  /** Resolves with `count` answers, or with fewer when the time is up. */
  private async exchange(packets: readonly Command[], address: Address, count = 1): Promise<Uint8Array[]> {
    const answers: Uint8Array[] = [];
    let finish = (): void => {};
    const finished = new Promise<void>((resolve) => {
      finish = resolve;
    });
    const unlisten = this.listen(address, (payload) => {
      if (answers.push(new Uint8Array(payload)) < count) return;
      unlisten();
      finish();
    });
    const unwatch = onAbort(this.ended, finish);
    let timer: ReturnType<typeof setTimeout> | undefined;
    try {
      await this.send(packets);
      timer = setTimeout(finish, this.timeoutMs);
      await finished;
      if (answers.length < count) this.ended.throwIfAborted();
      return answers;
    } finally {
      clearTimeout(timer);
      unwatch();
      unlisten();
    }
  }

  private timeout(what: string, request: Command, advice: string): StepwireError {
    const command = toHex(Uint8Array.from(request), " ");
    const message = `${what}: the board did not answer ${command} within ${this.timeoutMs} ms. ${advice}`;
    return new StepwireError("TIMEOUT", message, { command });
  }

  private receive(bytes: Uint8Array, arrivalMs: number): void {
    if (this.ended.aborted) return;
    const module = bytes[0] as number;
    let isShort = bytes.length < 2;
    let taken = false;
    for (const { index, payloadBytes, onPayload } of this.routes.get(keyOf(module, bytes[1] ?? -1)) ?? []) {
      const headerBytes = index === undefined ? 2 : 3;
      if (index !== undefined && bytes.length > 2 && bytes[2] !== index) continue;
      if (bytes.length < headerBytes + payloadBytes) isShort = true;
      else {
        taken = true;
        // For so few bytes a copy is cheaper than a view, for which the engine must first move them off its heap.
        onPayload(bytes.slice(headerBytes), arrivalMs);
      }
    }
    if (taken) return;
    if (isShort) this.skipped.short++;
    else if (this.info?.modules.has(module) === false) this.skipped.unknown++;
    else this.skipped.unasked++;
  }
}
