// Builds the parts of the driver, and runs the steps that involve them all: connecting, tearing down and closing.

import { linkError } from "../../common/index.js";
import type { Connect, Link } from "../link.js";
import { BoardConnection, type MetaWearOptions } from "./board-connection.js";
import { findLeftovers } from "./leftovers.js";
import { type Command, Module } from "./registers.js";
import { Resources } from "./resources.js";
import { Sensors } from "./sensors.js";
import type { BoardServices, LifecycleHooks } from "./services.js";
import type { Session } from "./session.js";
import { BoardStepCounter } from "./step-counter.js";
import { Streams } from "./streams.js";

export class Board {
  readonly services: BoardServices;
  readonly stepCounter: BoardStepCounter;
  readonly connection: BoardConnection;
  private readonly sensors: Sensors;
  private readonly streams: Streams;
  private readonly resources: Resources;
  private readonly hooks = new Set<LifecycleHooks>();

  constructor(link: Link | Connect, options: MetaWearOptions) {
    const keepsLeftovers = options.stopLeftovers === false;
    const connection = new BoardConnection(link, options, {
      onFirstSession: (session) => this.clearLeftovers(session, keepsLeftovers),
      onLaterSession: (session, wasReset) => this.resume(session, wasReset),
    });
    this.connection = connection;
    this.sensors = new Sensors(connection);
    this.streams = new Streams(connection, options.packetsPerSecond);
    this.resources = new Resources(connection, keepsLeftovers);
    this.stepCounter = new BoardStepCounter(connection, this.sensors, this.resources);
    const addHooks = (hooks: LifecycleHooks): (() => void) => {
      this.hooks.add(hooks);
      return () => this.hooks.delete(hooks);
    };
    this.services = { connection, sensors: this.sensors, streams: this.streams, resources: this.resources, addHooks };
  }

  /** Ends every stream and stops every sensor. The caller must then remove all resources, or reset the board. */
  async clear(): Promise<void> {
    this.connection.requireOpen();
    await this.streams.stopAll();
    await this.sensors.releaseAll({ exceptKept: false });
    this.stepCounter.forget();
    this.resources.forget();
    for (const hooks of this.hooks) hooks.onTearDown?.();
  }

  /** The board may drop the link when it gets the `last` commands, so an error after them is not reported. */
  close(last: readonly Command[] = []): Promise<void> {
    const report = (error: unknown): void => this.connection.report(linkError(error, "Stopping the board"));
    return this.connection.close(async () => {
      await this.streams.stopAll();
      for (const hooks of this.hooks) await hooks.beforeClose().catch(report);
      await this.sensors.releaseAll({ exceptKept: true }).catch(report);
      const session = this.connection.currentSession;
      if (session === undefined) return;
      try {
        await this.stepCounter.moveMarkerDown(session);
        await session.send(last);
        // A link that is closed at once drops the writes that it has only queued.
        await session.roundTrip(Module.Switch, "Waiting for the last commands");
      } catch (error) {
        if (last.length === 0 && !session.ended.aborted) report(error);
      }
    });
  }

  private async clearLeftovers(session: Session, keepsLeftovers: boolean): Promise<void> {
    const { logNeeds, marker, cleanUp, hasLog } = await findLeftovers(session, this.connection.report);
    this.resources.setInheritsLog(hasLog);
    if (!keepsLeftovers) await session.send(cleanUp);
    this.sensors.adoptLog(logNeeds);
    if (marker) this.stepCounter.adopt(marker, keepsLeftovers);
  }

  private async resume(session: Session, wasReset: boolean): Promise<void> {
    if (wasReset) this.resources.forget();
    await this.sensors.resume(session, wasReset);
    if (wasReset) await this.stepCounter.restore(session);
  }
}
