// The board's step counter, which keeps running between connections.
//
// A board does not say whether it is counting, so a later connection would stop the counter as a leftover. But
// processors can be read back, and like the counter they last until a reset. So we leave an unused processor as a
// marker.

import { Queue } from "../queue.js";
import type { BoardConnection } from "./board-connection.js";
import { chipOf, STEP_MODES, type StepCounterSettings, stepCounterReset } from "./chips.js";
import { type BoardInfo, slotsOf } from "./info.js";
import { PASSTHROUGH_MODES, TYPES } from "./onboard/codes.js";
import type { ProcessorSlots } from "./queries.js";
import { descriptorOf, Module, u16 } from "./registers.js";
import { type Resource, type Resources, removalOf } from "./resources.js";
import type { Sensors } from "./sensors.js";
import { ifAnswered, type Session } from "./session.js";
import { signalOf } from "./signals.js";

type Mode = StepCounterSettings["mode"];

export interface Marker {
  readonly id: number;
  readonly mode: Mode;
  /** How often the count has been set to zero. Without this number, that would look like a wrap. */
  readonly resets: number;
}

const MODES = Object.keys(STEP_MODES) as Mode[];
/** A passthrough in mode "all" ignores its 16-bit count. The marker stores this bit, the mode and the resets there. */
const IS_MARKER = 0x8000;
const MODE_SHIFT = 13;
const RESETS_MASK = (1 << MODE_SHIFT) - 1;
const PASS_ALL = PASSTHROUGH_MODES.indexOf("all");

export function canBeMarked(info: BoardInfo): boolean {
  return chipOf(info, Module.Accelerometer) !== undefined && slotsOf(info, Module.Processors) > 0;
}

export function findMarker(info: BoardInfo, processors: ProcessorSlots): Marker | undefined {
  if (!canBeMarked(info)) return undefined;
  const counter = String(descriptorOf(signalOf(info, "stepCounter").source));
  const markers = processors.flatMap((processor, id) => {
    if (processor?.type !== TYPES.passthrough || String(descriptorOf(processor.source)) !== counter) return [];
    const [passes, low = 0, high = 0] = processor.config;
    const word = low | (high << 8);
    const mode = MODES[(word & ~IS_MARKER) >> MODE_SHIFT];
    return passes === PASS_ALL && word & IS_MARKER && mode ? { id, mode, resets: word & RESETS_MASK } : [];
  });
  // There can be two markers, if a link was lost while one was being replaced.
  return markers.sort((a, b) => b.resets - a.resets)[0];
}

export class BoardStepCounter {
  private marker: { readonly resource: Resource; readonly resets: number } | undefined;
  private readonly jobs = new Queue(false);

  constructor(
    private readonly connection: Pick<BoardConnection, "info" | "session" | "report" | "requireOpen">,
    private readonly sensors: Sensors,
    private readonly resources: Resources,
  ) {}

  /** How often the count has been set to zero. Undefined if the board has no marker. */
  get resets(): number | undefined {
    return this.marker?.resets;
  }

  /** Takes over a counter that an earlier connection left running. */
  adopt({ id, mode, resets }: Marker, keepsLeftovers: boolean): void {
    this.marker = { resource: this.resources.adopt({ kind: "processor", id, needs: [] }), resets };
    this.sensors.adoptSteps(mode, keepsLeftovers);
  }

  start(mode: Mode | undefined, signal: AbortSignal | undefined): Promise<void> {
    return this.enqueue("Starting the step counter", signal, async () => {
      const reservation = this.sensors.reserve(this.sensors.plan("stepCounter", { mode, rateHz: 1 }));
      await reservation.start(signal).catch(async (error: unknown) => {
        await reservation.release().catch(() => {});
        throw error;
      });
      reservation.keep("steps");
      if (this.marker === undefined) await this.placeMarker(await this.connection.session(signal), 0);
    });
  }

  stop(): Promise<void> {
    return this.enqueue("Stopping the step counter", undefined, async () => {
      const session = await this.connection.session();
      if (this.marker) await session.send([removalOf(this.marker.resource)]);
      this.forget();
      await this.sensors.releaseKept("steps");
    });
  }

  reset(): Promise<void> {
    return this.enqueue("Resetting the step counter", undefined, async () => {
      const session = await this.connection.session();
      await session.send(stepCounterReset(session.info, this.sensors.active.stepCounter?.notifyEverySteps ?? 0));
      if (this.marker) await this.placeMarker(session, (this.marker.resets + 1) & RESETS_MASK);
    });
  }

  /** Call it when the marker is gone from the board. */
  forget(): void {
    if (this.marker) this.resources.forget([this.marker.resource]);
    this.marker = undefined;
  }

  /** Call it after a reset of the board, once the sensors have been started again. */
  async restore(session: Session): Promise<void> {
    this.forget();
    if (this.sensors.keepsSteps) await this.placeMarker(session, 0);
  }

  /** The next connection reads processors only up to the first free slot, so the marker must not come after one. */
  async moveMarkerDown(session: Session): Promise<void> {
    if (this.marker && this.marker.resource.id > 0) await this.placeMarker(session, this.marker.resets);
  }

  private enqueue(what: string, signal: AbortSignal | undefined, job: () => Promise<void>): Promise<void> {
    this.connection.requireOpen();
    return this.jobs.add(what, signal, job);
  }

  /** Creates the new marker before it removes the old one, so that a lost link cannot leave the board with none. */
  private async placeMarker(session: Session, resets: number): Promise<void> {
    if (!canBeMarked(session.info)) return;
    const { mode = "normal" } = this.sensors.active.stepCounter ?? {};
    const old = this.marker;
    const config = [TYPES.passthrough, PASS_ALL, ...u16(IS_MARKER | (MODES.indexOf(mode) << MODE_SHIFT) | resets)];
    const options = { what: "Marking the step counter as in use", session };
    const creating = this.resources.createProcessor(signalOf(session.info, "stepCounter"), config, 0, options);
    // The board counts steps without a marker too.
    const { resource } = (await ifAnswered(creating, this.connection.report)) ?? {};
    if (resource === undefined) return;
    const isNoBetter = old?.resets === resets && old.resource.id < resource.id;
    if (!isNoBetter) this.marker = { resource, resets };
    if (old) await this.resources.remove([isNoBetter ? resource : old.resource]);
  }
}
