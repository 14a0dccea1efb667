// All that a board does by itself: pipelines, timers, rules and the log.

import type { PipelineDescription } from "../../../processors/index.js";
import type { Board } from "../board.js";
import { Log } from "../log/log.js";
import type { Cancellable } from "../options.js";
import { type BoardPipeline, Installed, type InstallOptions } from "./installed.js";
import { Parts } from "./parts.js";
import { type Action, type BoardRule, createRule, type Trigger } from "./rules.js";
import { type BoardTimer, Timer, type TimerOptions } from "./timers.js";

export class Onboard {
  readonly parts: Parts;
  readonly log: Log;
  private pipelines: Installed[] = [];

  constructor(private readonly board: Board) {
    this.parts = new Parts(board);
    this.log = new Log(this.parts);
    board.onTearDown.add(() => {
      for (const pipeline of this.pipelines.splice(0)) pipeline.isRemoved = true;
    });
    board.beforeClose.add(async () => {
      for (const pipeline of this.pipelines) if (!pipeline.isKept && !pipeline.isLogged) await pipeline.remove();
    });
  }

  async install(description: string | PipelineDescription, options: InstallOptions): Promise<BoardPipeline> {
    this.board.requireOpen();
    const pipeline = await Installed.install(this.parts, description, options);
    this.pipelines = [...this.pipelines.filter(({ isRemoved }) => !isRemoved), pipeline];
    return pipeline;
  }

  async timer(options: TimerOptions): Promise<BoardTimer> {
    this.board.requireOpen();
    return this.parts.inTurn("Creating a timer", undefined, () => Timer.create(this.parts, options));
  }

  async when(trigger: Trigger, actions: Action | readonly Action[], options: Cancellable): Promise<BoardRule> {
    this.board.requireOpen();
    return createRule(this.parts, trigger, actions, options);
  }
}
