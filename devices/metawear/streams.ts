// All the streams of one board, and what they ask of its link together.

import { StepwireError } from "../../common/index.js";
import type { Board } from "./board.js";
import { connectionParameters } from "./commands.js";
import { Module } from "./registers.js";
import type { Session } from "./session.js";
import { BoardStream, type Feed, type LoopOptions, type Stream } from "./stream.js";

/** One packet in each connection interval of 7.5 ms. Many adapters carry more, and none is bound to. */
export const PACKETS_PER_SECOND = 1000 / 7.5;
/** Above this, the usual interval of 30 to 50 ms is too long. */
const UNHURRIED_PACKETS_PER_SECOND = 20;

export class Streams {
  private readonly streams = new Set<BoardStream>();
  private readonly unweighed = new Set<Feed>();
  /** By feed, before any packing. */
  private readonly demands = new WeakMap<Feed, Pick<Feed, "key" | "packetsPerSecond">>();

  constructor(
    private readonly board: Board,
    private readonly capacity: number,
  ) {}

  open(feed: Feed, options: LoopOptions = {}): Stream {
    const { board } = this;
    board.requireOpen();
    const stream = new BoardStream(feed, options, {
      admit: async (signal) => {
        // Streams that are opened together are weighed together, before any of them has written.
        await Promise.resolve();
        this.weigh();
        return this.hurry(await board.session(signal));
      },
      reconnect: async (error, signal) => this.hurry(await board.reconnect(error, signal)),
      undo: (commands) => board.undo(commands),
      report: board.report,
      warn: board.warn,
    });
    this.demands.set(feed, { key: feed.key, packetsPerSecond: feed.packetsPerSecond });
    this.unweighed.add(feed);
    this.streams.add(stream);
    void stream.over.then(() => this.streams.delete(stream));
    return stream;
  }

  async stopAll(): Promise<void> {
    await Promise.all([...this.streams].map((stream) => stream.stop()));
  }

  private load(describe: (feed: Feed) => Pick<Feed, "key" | "packetsPerSecond"> | undefined = (feed) => feed): number {
    const shares = [...this.streams].map(({ feed }) => describe(feed) ?? feed);
    const distinct = new Map(shares.map((share) => [share.key ?? share, share.packetsPerSecond ?? 0]));
    return [...distinct.values()].reduce((sum, each) => sum + each, 0);
  }

  private weigh(): void {
    if (this.unweighed.size === 0) return;
    const demand = this.load((feed) => this.demands.get(feed));
    for (const feed of this.unweighed) feed.fit?.(demand);
    this.unweighed.clear();
    const load = this.load();
    // A slow signal or two beside a full link are carried in its slack.
    if (load <= this.capacity * 1.05) return;
    const names = [...new Set([...this.streams].map(({ feed }) => feed.name))].join(" + ");
    const message = `${names} takes ${Math.round(load)} packets a second, and a link can be relied on for ${Math.round(this.capacity)}. Samples may be lost: lower a rate, or leave a signal out.`;
    this.board.warn(new StepwireError("LINK_OVERLOADED", message, { expected: this.capacity, actual: load }));
  }

  /** Asks for the shortest interval, unless the user has asked for one. A lost link is for the stream to notice. */
  async hurry(session: Session, packetsPerSecond = this.load()): Promise<Session> {
    const canAsk = (session.info.modules.get(Module.Settings)?.revision ?? 0) >= 1;
    if (canAsk && !this.board.connection && packetsPerSecond > UNHURRIED_PACKETS_PER_SECOND) {
      this.board.connection = connectionParameters(session.info, {});
      await session.send([this.board.connection]).catch(() => {});
    }
    return session;
  }
}
