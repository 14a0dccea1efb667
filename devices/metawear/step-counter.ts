// The step counter that goes on between connections.
//
// A board does not say whether it is counting, and a later connection would stop it as a leftover. Processors can be
// read back, and last just as long as the counter does: until a reset. So one that nothing reads is left as a mark.

import { StepwireError } from "../../common/index.js";
import { Queue } from "../queue.js";
import type { Board } from "./board.js";
import { chipOf, STEP_MODES, type StepCounterSettings, stepCounterReset } from "./chips.js";
import { type BoardInfo, slotsOf } from "./info.js";
import { PASSTHROUGH_MODES, TYPES } from "./onboard/codes.js";
import { processorRemoval } from "./onboard/parts.js";
import { Module, ProcessorRegister, u16 } from "./registers.js";
import type { Session } from "./session.js";
import { descriptorOf, signalOf } from "./signals.js";
import type { InstalledProcessor } from "./survey.js";

type Mode = StepCounterSettings["mode"];

export interface Mark {
  readonly id: number;
  readonly mode: Mode;
  /** How often the count has been set to zero, which would otherwise look like a wrap. */
  readonly resets: number;
}

const MODES = Object.keys(STEP_MODES) as Mode[];
/** A Passthrough that passes all has no use for its count. It holds this bit, then the mode, and the resets. */
const IS_MARK = 0x8000;
const MODE_SHIFT = 13;
const RESETS_MASK = (1 << MODE_SHIFT) - 1;
const PASS_ALL = PASSTHROUGH_MODES.indexOf("all");

export function canBeMarked(info: BoardInfo): boolean {
  return chipOf(info, Module.Accelerometer) !== undefined && slotsOf(info, Module.Processors) > 0;
}

export function markAmong(info: BoardInfo, processors: readonly (InstalledProcessor | undefined)[]): Mark | undefined {
  if (!canBeMarked(info)) return undefined;
  const counter = String(descriptorOf(signalOf(info, "stepCounter").source));
  const marks = processors.flatMap((processor, id) => {
    if (processor?.type !== TYPES.passthrough || String(descriptorOf(processor.source)) !== counter) return [];
    const [passes, low = 0, high = 0] = processor.config;
    const word = low | (high << 8);
    const mode = MODES[(word & ~IS_MARK) >> MODE_SHIFT];
    return passes === PASS_ALL && word & IS_MARK && mode ? { id, mode, resets: word & RESETS_MASK } : [];
  });
  // A link that was lost while the mark was being replaced has left two.
  return marks.sort((a, b) => b.resets - a.resets)[0];
}

export class KeptCounter {
  mark: Mark | undefined;
  private readonly turns = new Queue(false);

  constructor(private readonly board: Board) {}

  /** For the one that an earlier connection left counting. */
  adopt(mark: Mark): void {
    this.setMark(mark);
    this.board.sensors.adoptSteps(mark.mode, this.board.keepsLeftovers);
  }

  start(mode: Mode | undefined, signal: AbortSignal | undefined): Promise<void> {
    const { board } = this;
    return this.turns.add("Starting the step counter", signal, async () => {
      const plan = board.sensors.plan("stepCounter", { mode, rateHz: 1 });
      (await board.sensors.acquire(plan, signal)).keep("steps");
      if (this.mark === undefined) await this.place(await board.session(signal), 0);
    });
  }

  stop(): Promise<void> {
    const { board } = this;
    return this.turns.add("Stopping the step counter", undefined, async () => {
      const session = await board.session();
      if (this.mark) await session.send([processorRemoval(this.mark.id)]);
      this.setMark(undefined);
      await board.sensors.releaseKept("steps");
    });
  }

  reset(): Promise<void> {
    const { board } = this;
    return this.turns.add("Resetting the step counter", undefined, async () => {
      const session = await board.session();
      await session.send(stepCounterReset(board.info, board.sensors.inForce.stepCounter?.notifyEverySteps ?? 0));
      if (this.mark) await this.place(session, (this.mark.resets + 1) & RESETS_MASK);
    });
  }

  /** Once the board has been torn down. */
  forget(): void {
    this.setMark(undefined);
  }

  /** Once the board has been reset, and its counter started again. */
  async restore(session: Session): Promise<void> {
    this.forget();
    if (this.board.sensors.keepsSteps) await this.place(session, 0);
  }

  /** A connection looks no further than the first free slot, so the mark moves down to it. */
  async settle(session: Session): Promise<void> {
    if (this.mark && this.mark.id > 0) await this.place(session, this.mark.resets);
  }

  private setMark(mark: Mark | undefined): void {
    if (this.mark) this.board.streamProcessors.delete(this.mark.id);
    if (mark) this.board.streamProcessors.add(mark.id);
    this.mark = mark;
  }

  /** The new mark is made before the old one goes, so that no cut leaves none. */
  private async place(session: Session, resets: number): Promise<void> {
    const { info, sensors } = this.board;
    const { mode = "normal" } = sensors.inForce.stepCounter ?? {};
    const old = this.mark;
    if (!canBeMarked(info)) return;
    const source = descriptorOf(signalOf(info, "stepCounter").source);
    const word = IS_MARK | (MODES.indexOf(mode) << MODE_SHIFT) | resets;
    const packet = [Module.Processors, ProcessorRegister.Create, ...source, TYPES.passthrough, PASS_ALL, ...u16(word)];
    try {
      const id = await session.create([packet], {
        what: "Marking the step counter as in use",
        remove: processorRemoval,
      });
      const isNoBetter = old?.resets === resets && old.id < id;
      if (!isNoBetter) this.setMark({ id, mode, resets });
      if (old) await session.send([processorRemoval(isNoBetter ? id : old.id)]);
    } catch (error) {
      if (!(error instanceof StepwireError && error.code === "TIMEOUT")) throw error;
      // It counts all the same.
      this.board.report(error);
    }
  }
}
