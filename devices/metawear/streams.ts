// All the streams of one board, and the load that they put on its link together.

import { requireNumber, StepwireError } from "../../common/index.js";
import type { ConnectionView } from "./board-connection.js";
import type { Session } from "./session.js";
import { BoardStream, type BufferedStreamOptions, type Feed, type Stream } from "./stream.js";

/** One packet in each connection interval of 7.5 ms. Many adapters carry more, but that is not guaranteed. */
const PACKETS_PER_SECOND = 1000 / 7.5;
/** Above this load, the usual connection interval of 30 to 50 ms is too long. */
const SLOW_PACKETS_PER_SECOND = 20;

export class Streams {
  private readonly streams = new Set<BoardStream>();
  private readonly newFeeds = new Set<Feed>();
  /** The load of each feed before packing was chosen. */
  private readonly demands = new WeakMap<Feed, Pick<Feed, "key" | "packetsPerSecond">>();
  private readonly capacity: number;

  constructor(
    private readonly connection: ConnectionView,
    packetsPerSecond = PACKETS_PER_SECOND,
  ) {
    this.capacity = requireNumber("packetsPerSecond", packetsPerSecond, 1, Number.POSITIVE_INFINITY);
  }

  open(feed: Feed, options: BufferedStreamOptions): Stream {
    this.connection.requireOpen();
    const stream = new BoardStream(feed, options, this.connection, (signal, loss) => this.connect(signal, loss));
    this.demands.set(feed, { key: feed.key, packetsPerSecond: feed.packetsPerSecond });
    this.newFeeds.add(feed);
    this.streams.add(stream);
    void stream.over.then(() => this.streams.delete(stream));
    return stream;
  }

  async stopAll(): Promise<void> {
    await Promise.all([...this.streams].map((stream) => stream.stop()));
  }

  private async connect(signal: AbortSignal, loss?: StepwireError): Promise<Session> {
    if (loss === undefined) {
      // Wait for streams that are opened in the same tick, so that packing is chosen for them all before any write.
      await Promise.resolve();
      this.choosePacking();
    }
    const session = await (loss ? this.connection.reconnect(loss, signal) : this.connection.session(signal));
    if (this.load() > SLOW_PACKETS_PER_SECOND) await this.connection.requestShortestInterval(session);
    return session;
  }

  private load(describe: (feed: Feed) => Pick<Feed, "key" | "packetsPerSecond"> | undefined = (feed) => feed): number {
    const shares = [...this.streams].map(({ feed }) => describe(feed) ?? feed);
    const distinct = new Map(shares.map((share) => [share.key ?? share, share.packetsPerSecond ?? 0]));
    return [...distinct.values()].reduce((sum, each) => sum + each, 0);
  }

  private choosePacking(): void {
    if (this.newFeeds.size === 0) return;
    const demand = this.load((feed) => this.demands.get(feed));
    for (const feed of this.newFeeds) feed.fit?.(demand);
    this.newFeeds.clear();
    const load = this.load();
    // Allow 5% more, so that a slow signal beside a full link causes no warning.
    if (load <= this.capacity * 1.05) return;
    const names = [...new Set([...this.streams].map(({ feed }) => feed.name))].join(" + ");
    const message = `${names} takes ${Math.round(load)} packets a second, and a link can be relied on for ${Math.round(this.capacity)}. Samples may be lost: lower a rate, or leave a signal out.`;
    this.connection.warn(new StepwireError("LINK_OVERLOADED", message, { expected: this.capacity, actual: load }));
  }
}
