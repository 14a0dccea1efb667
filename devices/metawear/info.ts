// What a board is: its device information, its modules and its clock.

import { StepwireError, withDeadline } from "../../common/index.js";
import { fullUuid } from "../gatt.js";
import { decoderOf, type Field } from "./decode.js";
import { DEVICE_INFORMATION, LogRegister, Module, moduleName, READ } from "./registers.js";
import type { Session } from "./session.js";

/** The log's counter moves once in 48 cycles of the board's 32,768 Hz clock. */
export const TICK_MS = (48 / 32768) * 1000;

export interface ModuleInfo {
  /** Which chip it is. Registers are chosen by this, and never by the model. */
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
  /** Empty where the link may not read it. */
  readonly serial: string;
  /** Those that it has, by id. */
  readonly modules: ReadonlyMap<number, ModuleInfo>;
}

/** The board's tick counter, and the host's time when it was read. */
export interface BoardClock {
  readonly tick: number;
  readonly resetId: number;
  readonly hostMs: number;
}

const CLOCK_FIELDS: readonly Field[] = [{ name: "tick", bytes: 4, kind: "unsigned", scale: 1 }];

function modelName(modelNumber: string, has: (module: number) => boolean): string {
  const names: Record<string, string> = {
    0: "MetaWear R",
    1: has(Module.Barometer) && has(Module.Light) ? "MetaWear RPro" : "MetaWear RG",
    2: has(Module.Magnetometer) ? "MetaWear CPro" : has(Module.Humidity) ? "MetaEnvironment" : "MetaWear C",
    3: "MetaHealth",
    4: "MetaTracker",
    5: has(Module.Light) ? "MetaMotion R" : "MetaMotion RL",
    6: "MetaMotion C",
    8: "MetaMotion S",
  };
  return Object.hasOwn(names, modelNumber) ? (names[modelNumber] as string) : "MetaWear of unknown model";
}

async function readText(session: Session, name: string, uuid: string): Promise<string> {
  const channel = { kind: "ble", service: DEVICE_INFORMATION, characteristic: fullUuid(uuid) } as const;
  const deadline = { what: `Reading the board's ${name}`, timeoutMs: session.timeoutMs, signal: session.ended };
  const bytes = await withDeadline(deadline, (signal) => session.link.read(channel, { signal }));
  // It ends up in terminals and files, and some firmware pads with zeros.
  return new TextDecoder().decode(bytes).replace(/\p{Cc}/gu, "");
}

/** The modules of a `known` board are asked for again only if its firmware has changed. */
export async function identify(session: Session, known?: BoardInfo): Promise<BoardInfo> {
  const firmware = await readText(session, "firmware version", "2a26");
  const modelNumber = await readText(session, "model number", "2a24");
  const hardware = await readText(session, "hardware version", "2a27");
  const manufacturer = await readText(session, "manufacturer", "2a29");
  const serial = await readText(session, "serial number", "2a25").catch((error: StepwireError) => {
    // Web Bluetooth keeps every device's serial number from pages.
    if (error.code === "TIMEOUT" || session.ended.aborted) throw error;
    return "";
  });
  if (known?.serial === serial && known.firmware === firmware) return known;
  const modules = new Map<number, ModuleInfo>();
  for (const id of Object.values(Module)) {
    const answer = await session.read([id, READ], { what: `Asking for the ${moduleName(id)} module` });
    const [implementation, revision = 0] = answer;
    if (implementation !== undefined) modules.set(id, { implementation, revision, extra: answer.slice(2) });
  }
  const model = modelName(modelNumber, (id) => modules.has(id));
  return { model, modelNumber, firmware, hardware, manufacturer, serial, modules };
}

export async function readClock(session: Session, signal?: AbortSignal): Promise<BoardClock> {
  const answer = await session.read([Module.Logging, READ | LogRegister.Clock], {
    what: "Reading the clock",
    length: 4,
    signal,
  });
  const { tick = 0 } = decoderOf(CLOCK_FIELDS)(answer);
  return { tick, resetId: answer[4] ?? 0, hostMs: Date.now() };
}

/** Some firmware keeps its reset id, so a clock that has fallen behind the host's counts too. */
export function wasResetBetween(before: BoardClock, after: BoardClock): boolean {
  const boardMs = ((after.tick - before.tick) >>> 0) * TICK_MS;
  const hostMs = after.hostMs - before.hostMs;
  return after.resetId !== before.resetId || Math.abs(boardMs - hostMs) > 2000 + hostMs / 1000;
}

/** Throws unless the board has the module, at this revision or a later one. `use` is what it is wanted for. */
export function moduleOf(info: BoardInfo, id: number, use = "this", revision = 0): ModuleInfo {
  const module = info.modules.get(id);
  if (module !== undefined && module.revision >= revision) return module;
  const message =
    module === undefined
      ? `The ${info.model} has no ${moduleName(id)} module, which ${use} needs.`
      : `The ${moduleName(id)} module has revision ${module.revision}, and ${use} needs ${revision}. Update the board's firmware.`;
  throw new StepwireError("UNSUPPORTED", message);
}

export function revisionOf(info: BoardInfo, id: number): number {
  return moduleOf(info, id).revision;
}

/** How many processors, events, loggers or timers the board holds. */
export function slotsOf(info: BoardInfo, id: number): number {
  return info.modules.get(id)?.extra[0] ?? 0;
}

export function firmwareAtLeast({ firmware }: BoardInfo, version: string): boolean {
  return firmware.localeCompare(version, "en", { numeric: true }) >= 0;
}
