// The processors, timers, events and loggers that this driver has created on a board. The board removes only the one
// that it is told to, and gives a freed id to the next request. So we track which resources depend on which, and
// whether an id still belongs to us.

import { counted, StepwireError } from "../../common/index.js";
import { Queue } from "../queue.js";
import type { BoardConnection } from "./board-connection.js";
import { moduleOf, slotsOf } from "./info.js";
import { readProcessors } from "./queries.js";
import {
  type Address,
  type Command,
  type DataAddress,
  descriptorOf,
  EventRegister,
  LogRegister,
  Module,
  NO_INDEX,
  ProcessorRegister,
  TimerRegister,
} from "./registers.js";
import type { RequestOptions, Session } from "./session.js";

const KINDS = {
  processor: { module: Module.Processors, remove: ProcessorRegister.Remove },
  event: { module: Module.Events, remove: EventRegister.Remove },
  logger: { module: Module.Logging, remove: LogRegister.Remove },
  timer: { module: Module.Timers, remove: TimerRegister.Remove },
} as const;

type ResourceKind = keyof typeof KINDS;

export interface Resource {
  readonly kind: ResourceKind;
  readonly id: number;
  /** The resource is removed together with any of these. */
  readonly needs: readonly Resource[];
  /** The command that an event runs. */
  readonly command?: Command | undefined;
}

/** Where samples come from: a sensor's register, or the output of the processor `resource`. */
export interface Origin {
  readonly source: DataAddress;
  readonly resource?: Resource | undefined;
}

export interface Processor extends Origin {
  readonly resource: Resource;
}

/** Bytes of the trigger's sample that replace some of the parameters of an event's command. */
export interface Copy {
  readonly length: number;
  readonly fromOffset: number;
  readonly toOffset: number;
}

interface CreateOptions extends RequestOptions {
  readonly needs?: readonly (Resource | undefined)[];
  readonly command?: Command;
  /** By default, the current session or a new one. */
  readonly session?: Session;
}

export function removalOf({ kind, id }: Pick<Resource, "kind" | "id">): Command {
  return [KINDS[kind].module, KINDS[kind].remove, id];
}

export class Resources {
  /** In the order of their creation. */
  private readonly created = new Set<Resource>();
  private readonly jobs = new Queue(false);
  private hasEarlierLog = false;

  constructor(
    private readonly connection: Pick<BoardConnection, "info" | "session" | "cleanUp" | "requireOpen">,
    private readonly keepsLeftovers: boolean,
  ) {}

  /** Whether the board has the loggers of an earlier connection, and with them that connection's other resources. */
  get inheritsLog(): boolean {
    return this.hasEarlierLog;
  }

  setInheritsLog(inherits: boolean): void {
    this.hasEarlierLog = inherits;
  }

  /** Whether any of these is still on the board. */
  hasAny(resources: readonly Resource[]): boolean {
    return resources.some((resource) => this.created.has(resource));
  }

  ofKind(kind: ResourceKind): Resource[] {
    return [...this.created].filter((resource) => resource.kind === kind);
  }

  /** Runs one job at a time, so that the free slots that a job has counted stay free, and its ids rise. */
  enqueue<T>(what: string, signal: AbortSignal | undefined, job: () => Promise<T>): Promise<T> {
    return this.jobs.add(what, signal, job);
  }

  /** A board with no free slot does not answer at all, so the slots are counted first. */
  async requireSlots(what: string, counts: Partial<Record<ResourceKind, number>>, signal?: AbortSignal): Promise<void> {
    for (const [kind, wanted] of Object.entries(counts) as [ResourceKind, number][]) {
      if (wanted === 0) continue;
      const [slots = 0] = moduleOf(this.connection.info, KINDS[kind].module, what.toLowerCase()).extra;
      const free = slots - (await this.countUsed(kind, signal));
      if (wanted <= free) continue;
      const has = free === slots ? `has ${slots}` : `has ${free} of its ${slots} free`;
      const advice = free === slots ? "Ask for less." : "Ask for less, or remove what is no longer needed.";
      const message = `${what} needs ${counted(wanted, kind)}, and the board ${has}. ${advice}`;
      throw new StepwireError("LIMIT_EXCEEDED", message, { expected: free, actual: wanted });
    }
  }

  async create(kind: ResourceKind, packets: readonly Command[], options: CreateOptions): Promise<Resource> {
    const { what, signal, command, session = await this.connection.session(signal) } = options;
    const needs = options.needs?.filter((resource) => resource !== undefined) ?? [];
    for (const resource of needs) this.idOf(resource);
    try {
      const id = await session.create(packets, { what, signal, remove: (late) => removalOf({ kind, id: late }) });
      return this.adopt({ kind, id, needs, command });
    } catch (error) {
      // The answer was lost with the link, so the new resource may have any id that we do not know.
      if (session.ended.aborted && !this.sharesBoard) await this.connection.cleanUp(this.removalOfOthers(kind));
      throw error;
    }
  }

  /** `config` begins with the processor's type. `length` is the number of bytes in its output. */
  async createProcessor(from: Origin, config: Command, length: number, options: CreateOptions): Promise<Processor> {
    const packet = [Module.Processors, ProcessorRegister.Create, ...descriptorOf(from.source), ...config];
    const needs = [from.resource, ...(options.needs ?? [])];
    const resource = await this.create("processor", [packet], { ...options, needs });
    const source = {
      module: Module.Processors,
      register: ProcessorRegister.Data,
      index: resource.id,
      offset: 0,
      length,
    };
    return { resource, source };
  }

  /** An event is one command that the board runs by itself whenever the trigger fires. */
  createEvent(trigger: Address, command: Command, options: CreateOptions, copy?: Copy): Promise<Resource> {
    const [module = 0, register = 0, ...parameters] = command;
    const source = [trigger.module, trigger.register, trigger.index ?? NO_INDEX];
    const token = copy ? [1 | (copy.length << 1) | (copy.fromOffset << 4), copy.toOffset] : [];
    const packets = [
      [Module.Events, EventRegister.Create, ...source, module, register, parameters.length, ...token],
      [Module.Events, EventRegister.Parameters, ...parameters],
    ];
    return this.create("event", packets, { ...options, command });
  }

  /** Counts a resource that is already on the board as ours. */
  adopt(resource: Resource): Resource {
    this.created.add(resource);
    return resource;
  }

  /** Throws if the resource is gone, since its id may belong to another one by now. */
  idOf(resource: Resource): number {
    if (this.created.has(resource)) return resource.id;
    const message = `The ${resource.kind} is no longer on the board: it was removed, or the board was reset.`;
    throw new StepwireError("REMOVED", message);
  }

  /** Connects first, because only a new session shows whether a reset has removed the resource. */
  async send(resource: Resource, commandFor: (id: number) => Command, signal?: AbortSignal): Promise<void> {
    const session = await this.connection.session(signal);
    await session.send([commandFor(this.idOf(resource))], signal);
  }

  /** After `close()` no later session can remove the resources, so `remove` would silently leave them on the board. */
  requireRemovable(resources: readonly Resource[]): void {
    if (this.hasAny(resources)) this.connection.requireOpen();
  }

  /** First removes whatever depends on the resources. If there is no link, the next session sends the commands. */
  remove(resources: readonly Resource[]): Promise<void> {
    const unwanted = new Set(resources);
    for (const each of this.created) if (each.needs.some((needed) => unwanted.has(needed))) unwanted.add(each);
    const removed = [...this.created].filter((each) => unwanted.has(each)).reverse();
    this.forget(removed);
    return this.connection.cleanUp(removed.map(removalOf));
  }

  /** Removes the resources of these kinds that came with an earlier connection's log. */
  removeInherited(session: Session, kinds: readonly ResourceKind[], signal?: AbortSignal): Promise<void> {
    const removals = (): Command[] => (this.inheritsLog ? kinds.flatMap((kind) => this.removalOfOthers(kind)) : []);
    return this.enqueue("Removing what the log used", signal, () => session.send(removals(), signal));
  }

  /** For resources that the board has already lost. By default, all of them. */
  forget(resources: Iterable<Resource> = this.created): void {
    for (const resource of resources) this.created.delete(resource);
  }

  /** Empties every slot that is not ours. */
  private removalOfOthers(kind: ResourceKind): Command[] {
    const ours = this.ofKind(kind).map(({ id }) => id);
    const ids = Array.from({ length: slotsOf(this.connection.info, KINDS[kind].module) }, (_, id) => id);
    return ids.filter((id) => !ours.includes(id)).map((id) => removalOf({ kind, id }));
  }

  /** Whether resources of an earlier connection may be on the board too. */
  private get sharesBoard(): boolean {
    return this.inheritsLog || this.keepsLeftovers;
  }

  /** Another connection's timers and events cannot be counted. Creating one too many times out, and is undone. */
  private async countUsed(kind: ResourceKind, signal: AbortSignal | undefined): Promise<number> {
    if (kind !== "processor" || !this.sharesBoard) return this.ofKind(kind).length;
    return (await readProcessors(await this.connection.session(signal), signal)).filter(Boolean).length;
  }
}
