// Questions to a board: what it is, what its clock shows, and what an earlier connection set up on it.

import { withDeadline } from "../../common/index.js";
import { fullUuid } from "../gatt.js";
import { type BoardClock, type BoardInfo, type ModuleInfo, slotsOf } from "./info.js";
import {
  type DataAddress,
  DESCRIPTOR_BYTES,
  DEVICE_INFORMATION,
  integerAt,
  LogRegister,
  Module,
  moduleName,
  parseDescriptor,
  READ,
} from "./registers.js";
import { isTimeout, type Session } from "./session.js";

export interface ProcessorSlot {
  readonly source: DataAddress;
  readonly type: number;
  /** The config, followed by padding of arbitrary bytes. */
  readonly config: Uint8Array;
}

/** By id. A free slot is undefined. */
export type ProcessorSlots = readonly (ProcessorSlot | undefined)[];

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
  // Remove control characters: the text goes to terminals and files, and some firmware pads it with zeros.
  return new TextDecoder().decode(bytes).replace(/\p{Cc}/gu, "");
}

/** For a `known` board, the modules are read again only if the firmware has changed. */
export async function identify(session: Session, known?: BoardInfo): Promise<BoardInfo> {
  const firmware = await readText(session, "firmware version", "2a26");
  const modelNumber = await readText(session, "model number", "2a24");
  const hardware = await readText(session, "hardware version", "2a27");
  const manufacturer = await readText(session, "manufacturer", "2a29");
  const serial = await readText(session, "serial number", "2a25").catch((error: unknown) => {
    // Web Bluetooth does not let a page read any device's serial number.
    if (isTimeout(error) || session.ended.aborted) throw error;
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
  const options = { what: "Reading the clock", length: 4, signal };
  const answer = await session.read([Module.Logging, READ | LogRegister.Clock], options);
  return { tick: integerAt(answer, 0, 4, false), resetId: answer[4] ?? 0, hostMs: Date.now() };
}

/** Returns the slots by id. For a free slot the board answers with no bytes, or with a module that it does not have. */
async function readSlots(session: Session, module: number, noun: string, signal?: AbortSignal, toGap = false) {
  const slots: (Uint8Array | undefined)[] = [];
  for (let id = 0; id < slotsOf(session.info, module); id++) {
    if (toGap && slots.includes(undefined)) break;
    const answer = await session.read([module, READ | 0x02, id], { what: `Reading ${noun} ${id}`, echoed: 2, signal });
    slots.push(answer.length >= DESCRIPTOR_BYTES && session.info.modules.has(answer[0] as number) ? answer : undefined);
  }
  return slots;
}

export async function readLoggers(session: Session, signal?: AbortSignal): Promise<(DataAddress | undefined)[]> {
  return (await readSlots(session, Module.Logging, "logger", signal)).map((slot) => slot && parseDescriptor(slot));
}

function parseProcessor(slot: Uint8Array): ProcessorSlot {
  return { source: parseDescriptor(slot), type: slot[DESCRIPTOR_BYTES] ?? 0, config: slot.slice(DESCRIPTOR_BYTES + 1) };
}

/** With `toGap`, it stops at the first free slot. */
export async function readProcessors(session: Session, signal?: AbortSignal, toGap = false): Promise<ProcessorSlots> {
  const slots = await readSlots(session, Module.Processors, "processor", signal, toGap);
  return slots.map((slot) => slot && parseProcessor(slot));
}

/** Reads a sensor's configuration bytes. */
export function readSettings(session: Session, module: number, signal?: AbortSignal): Promise<Uint8Array> {
  const request = [module, READ | (module === Module.Fusion ? 0x02 : 0x03)];
  const what = `Reading the settings of the ${moduleName(module)}`;
  return session.read(request, { what, length: module === Module.Magnetometer ? 1 : 2, signal });
}
