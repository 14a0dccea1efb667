// What a board is: its device information, its modules and its clock.

import { StepwireError } from "../../common/index.js";
import { moduleName } from "./registers.js";

/** The board's tick counter advances once every 48 cycles of its 32,768 Hz clock. */
export const TICK_MS = (48 / 32768) * 1000;

export interface ModuleInfo {
  /** Identifies the chip. The driver chooses registers by this number, never by the board's model. */
  readonly implementation: number;
  readonly revision: number;
  readonly extra: Uint8Array;
}

export interface BoardInfo {
  /** Such as "MetaMotion S". */
  readonly model: string;
  readonly modelNumber: string;
  readonly firmware: string;
  readonly hardware: string;
  readonly manufacturer: string;
  /** Empty if the link is not allowed to read it. */
  readonly serial: string;
  /** The modules that the board has, by id. */
  readonly modules: ReadonlyMap<number, ModuleInfo>;
}

/** The board's tick counter, and the host's time when it was read. */
export interface BoardClock {
  readonly tick: number;
  readonly resetId: number;
  readonly hostMs: number;
}

/** Some firmware keeps its reset id across a reset, so ticks that disagree with the host's clock also mean a reset. */
export function wasResetBetween(before: BoardClock, after: BoardClock): boolean {
  const boardMs = ((after.tick - before.tick) >>> 0) * TICK_MS;
  const hostMs = after.hostMs - before.hostMs;
  return after.resetId !== before.resetId || Math.abs(boardMs - hostMs) > 2000 + hostMs / 1000;
}

/** Throws unless the board has the module at this revision or later. `use` names the feature in the message. */
export function moduleOf(info: BoardInfo, id: number, use = "this", revision = 0): ModuleInfo {
  const module = info.modules.get(id);
  if (module !== undefined && module.revision >= revision) return module;
  const message =
    module === undefined
      ? `The ${info.model} has no ${moduleName(id)} module, which ${use} needs.`
      : `The ${moduleName(id)} module has revision ${module.revision}, and ${use} needs ${revision}. Update the board's firmware.`;
  throw new StepwireError("UNSUPPORTED", message);
}

export function hasModule(info: BoardInfo, id: number, revision = 0): boolean {
  return (info.modules.get(id)?.revision ?? -1) >= revision;
}

/** How many processors, events, loggers or timers the board holds. */
export function slotsOf(info: BoardInfo, id: number): number {
  return info.modules.get(id)?.extra[0] ?? 0;
}

export function firmwareAtLeast({ firmware }: BoardInfo, version: string): boolean {
  return firmware.localeCompare(version, "en", { numeric: true }) >= 0;
}
