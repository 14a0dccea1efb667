// The processors, timers, events and loggers that we have made on a board. The board removes only what it is told to,
// and gives a freed id to the next comer, so a part knows what must go with it and whether its id is still its own.

import { counted, StepwireError } from "../../../common/index.js";
import { Queue } from "../../queue.js";
import type { Board } from "../board.js";
import { moduleOf, slotsOf } from "../info.js";
import { type Command, EventRegister, LogRegister, Module, ProcessorRegister, TimerRegister } from "../registers.js";
import { readProcessors } from "../survey.js";

const KINDS = {
  processor: { module: Module.Processors, remove: ProcessorRegister.Remove },
  event: { module: Module.Events, remove: EventRegister.Remove },
  logger: { module: Module.Logging, remove: LogRegister.Remove },
  timer: { module: Module.Timers, remove: TimerRegister.Remove },
} as const;

export type PartKind = keyof typeof KINDS;
export type Room = Partial<Record<PartKind, number>>;

export interface Part {
  readonly kind: PartKind;
  readonly id: number;
  /** It goes when any of these does. */
  readonly needs: readonly Part[];
}

export interface Making {
  /** Such as "Creating a timer". */
  readonly what: string;
  readonly needs?: readonly (Part | undefined)[];
  readonly signal?: AbortSignal | undefined;
}

function removal(kind: PartKind, id: number): Command {
  return [KINDS[kind].module, KINDS[kind].remove, id];
}

export const processorRemoval = (id: number): Command => removal("processor", id);

export class Parts {
  /** Events that would start the log again in the middle of its download. */
  readonly logStarters = new WeakSet<Part>();
  /** In the order of their making. */
  private readonly made = new Set<Part>();
  private readonly jobs = new Queue(false);
  private boots: number;

  constructor(readonly board: Board) {
    this.boots = board.boots;
    board.onTearDown.add(() => this.made.clear());
  }

  /** Those that are still on the board. */
  get all(): ReadonlySet<Part> {
    return this.current();
  }

  /** One job at a time, so that the room that it was promised is still there, and its ids rise. */
  inTurn<T>(what: string, signal: AbortSignal | undefined, job: () => Promise<T>): Promise<T> {
    return this.jobs.add(what, signal, job);
  }

  /** A board answers nothing when it has no slot left, so this is found out beforehand. */
  async requireRoom(what: string, room: Room, signal?: AbortSignal): Promise<void> {
    for (const [kind, wanted] of Object.entries(room) as [PartKind, number][]) {
      if (wanted === 0) continue;
      const { module } = KINDS[kind];
      moduleOf(this.board.info, module, what.toLowerCase());
      const slots = slotsOf(this.board.info, module);
      const free = slots - (await this.taken(kind, signal));
      if (wanted <= free) continue;
      const has = free === slots ? `has ${slots}` : `has ${free} of its ${slots} free`;
      const advice = free === slots ? "Ask for less." : "Ask for less, or remove what is no longer needed.";
      const message = `${what} needs ${counted(wanted, kind)}, and the board ${has}. ${advice}`;
      throw new StepwireError("LIMIT_EXCEEDED", message, { expected: free, actual: wanted });
    }
  }

  async create(kind: PartKind, packets: readonly Command[], { what, needs = [], signal }: Making): Promise<Part> {
    const session = await this.board.session(signal);
    const needed = needs.filter((part) => part !== undefined);
    for (const part of needed) this.idOf(part);
    const id = await session
      .create(packets, { what, signal, remove: (late) => removal(kind, late) })
      .catch(async (error: unknown) => {
        if (session.ended.aborted) await this.removeUnknown(kind);
        throw error;
      });
    const part = { kind, id, needs: needed };
    this.current().add(part);
    return part;
  }

  /** Throws if the id may be another's by now. */
  idOf(part: Part): number {
    if (this.all.has(part)) return part.id;
    throw new StepwireError(
      "REMOVED",
      `The ${part.kind} is no longer on the board: it was removed, or the board was reset.`,
    );
  }

  /** Sends what `commands` makes of the part's id, once there is a connection and the part is known to be there. */
  async steer(part: Part, commands: (id: number) => readonly Command[], signal?: AbortSignal): Promise<void> {
    const session = await this.board.session(signal);
    await session.send(commands(this.idOf(part)), signal);
  }

  /** After `close()` there is no next connection to do it, and they would stay without a word. */
  requireRemovable(parts: readonly Part[]): void {
    if (parts.some((part) => this.all.has(part))) this.board.requireOpen();
  }

  /** Whatever needs them goes first. Without a connection, the next one does it. */
  remove(parts: readonly Part[]): Promise<void> {
    const going = new Set(parts);
    for (const part of this.all) if (part.needs.some((needed) => going.has(needed))) going.add(part);
    const removed = [...this.all].filter((part) => going.has(part)).reverse();
    this.forget(removed);
    return this.board.undo(removed.map(({ kind, id }) => removal(kind, id)));
  }

  forget(parts: readonly Part[]): void {
    for (const part of parts) this.made.delete(part);
  }

  ofKind(kind: PartKind): Part[] {
    return [...this.all].filter((part) => part.kind === kind);
  }

  /** Empties every slot that is not ours. */
  removalOfOthers(kind: PartKind): Command[] {
    const ours = this.ownIds(kind);
    const ids = Array.from({ length: slotsOf(this.board.info, KINDS[kind].module) }, (_, id) => id);
    return ids.filter((id) => !ours.has(id)).map((id) => removal(kind, id));
  }

  /** With those that streams have made for themselves. */
  private ownIds(kind: PartKind): Set<number> {
    return new Set([
      ...this.ofKind(kind).map(({ id }) => id),
      ...(kind === "processor" ? this.board.streamProcessors : []),
    ]);
  }

  private current(): Set<Part> {
    if (this.boots !== this.board.boots) this.made.clear();
    this.boots = this.board.boots;
    return this.made;
  }

  /** An id that was lost with the link may be any that is not ours, unless an earlier connection's may be there too. */
  private async removeUnknown(kind: PartKind): Promise<void> {
    if (!this.sharesBoard) await this.board.undo(this.removalOfOthers(kind));
  }

  private get sharesBoard(): boolean {
    return this.board.inheritsLog || this.board.keepsLeftovers;
  }

  /** Another connection's timers and events cannot be counted. Creating one too many times out, and is undone. */
  private async taken(kind: PartKind, signal: AbortSignal | undefined): Promise<number> {
    const { board } = this;
    if (kind !== "processor" || !this.sharesBoard) return this.ownIds(kind).size;
    return (await readProcessors(await board.session(signal), signal)).filter((each) => each !== undefined).length;
  }
}
