// Every signal of a board: where its packets come from, and what their bytes mean.

import { quote, StepwireError, suggest } from "../../common/index.js";
import { FUSION_OUTPUTS, isBmi270 } from "./chips.js";
import { bytesOf, type Field } from "./decode.js";
import { type BoardInfo, hasModule, moduleOf } from "./info.js";
import {
  type Address,
  type Command,
  type DataAddress,
  Module,
  NO_INDEX,
  ProcessorRegister,
  READ,
  SILENT,
} from "./registers.js";

export interface Signal {
  readonly name: string;
  /** The name without its index or part: "acc" for "acc.x", "temperature" for "temperature[1]". */
  readonly family: string;
  readonly source: DataAddress;
  /** A lone field is named "value". */
  readonly fields: readonly Field[];
  /** The board sends the signal only when it is read. The source's register then has the read bit. */
  readonly polled: boolean;
  /** The register that sends three samples to a packet. */
  readonly packedRegister?: number | undefined;
}

export interface Ranges {
  readonly accRangeG: number;
  readonly gyroRangeDps: number;
}

export const DEFAULT_RANGES: Ranges = { accRangeG: 8, gyroRangeDps: 2000 };
export const SAMPLES_PER_PACK = 3;
const METRES_PER_SECOND2_PER_G = 9.80665;

interface Family {
  readonly module: number;
  /** The first revision of the module that has the signal. */
  readonly since?: number;
  readonly indexed?: true;
  describe(info: BoardInfo, ranges: Ranges): { register: number; fields: Field[]; packedRegister?: number | undefined };
}

function fieldsOf(names: string, kind: Field["kind"], bytes: number, scale = 1): Field[] {
  return names.split(" ").map((name) => ({ name, bytes, kind, scale }));
}

function fixed(module: number, register: number, fields: Field[], more: Partial<Family> = {}): Family {
  return { module, describe: () => ({ register, fields }), ...more };
}

/** Bit 0 of the settings module's features is for power, and bit 1 for charging. */
function supply(register: number, bit: number, name: string): Family {
  const describe = (info: BoardInfo): ReturnType<Family["describe"]> => {
    if ((moduleOf(info, Module.Settings).extra[0] ?? 0) & bit) return { register, fields: BYTE };
    throw new StepwireError("UNSUPPORTED", `The ${info.model} cannot sense its ${name}.`);
  };
  return { module: Module.Settings, since: 5, describe };
}

const BYTE = fieldsOf("value", "unsigned", 1);
const WORD = fieldsOf("value", "unsigned", 2);
const ACCURACY = fieldsOf("accuracy", "unsigned", 1);
const FUSION_FIELDS: Record<(typeof FUSION_OUTPUTS)[number], Field[]> = {
  correctedAcc: [...fieldsOf("x y z", "float", 4, 1000), ...ACCURACY],
  correctedGyro: [...fieldsOf("x y z", "float", 4), ...ACCURACY],
  correctedMag: [...fieldsOf("x y z", "float", 4), ...ACCURACY],
  quaternion: fieldsOf("w x y z", "float", 4),
  euler: fieldsOf("heading pitch roll yaw", "float", 4),
  gravity: fieldsOf("x y z", "float", 4, METRES_PER_SECOND2_PER_G),
  linearAcc: fieldsOf("x y z", "float", 4, METRES_PER_SECOND2_PER_G),
};

const FAMILIES = new Map<string, Family>(
  Object.entries<Family>({
    acc: {
      module: Module.Accelerometer,
      describe: (info, { accRangeG }) => ({
        register: 0x04,
        packedRegister: isBmi270(info) ? 0x05 : hasModule(info, Module.Accelerometer, 1) ? 0x1c : undefined,
        fields: fieldsOf("x y z", "signed", 2, 32768 / accRangeG),
      }),
    },
    gyro: {
      module: Module.Gyro,
      describe: (info, { gyroRangeDps }) => ({
        ...(isBmi270(info, Module.Gyro)
          ? { register: 0x04, packedRegister: 0x05 }
          : { register: 0x05, packedRegister: hasModule(info, Module.Gyro, 1) ? 0x07 : undefined }),
        fields: fieldsOf("x y z", "signed", 2, 16.4 * (2000 / gyroRangeDps)),
      }),
    },
    mag: {
      module: Module.Magnetometer,
      describe: (info) => ({
        register: 0x05,
        packedRegister: hasModule(info, Module.Magnetometer, 1) ? 0x09 : undefined,
        fields: fieldsOf("x y z", "signed", 2, 16),
      }),
    },
    ...Object.fromEntries(
      FUSION_OUTPUTS.map((name, place) => [name, fixed(Module.Fusion, 0x04 + place, FUSION_FIELDS[name])]),
    ),
    calibrationState: fixed(Module.Fusion, READ | 0x0b, fieldsOf("acc gyro mag", "unsigned", 1), { since: 1 }),
    pressure: fixed(Module.Barometer, 0x01, fieldsOf("value", "unsigned", 4, 256)),
    altitude: fixed(Module.Barometer, 0x02, fieldsOf("value", "signed", 4, 256)),
    temperature: fixed(Module.Temperature, READ | 0x01, fieldsOf("value", "signed", 2, 8), { indexed: true }),
    switch: fixed(Module.Switch, 0x01, BYTE),
    battery: fixed(
      Module.Settings,
      READ | 0x0c,
      [...fieldsOf("percent", "unsigned", 1), ...fieldsOf("millivolts", "unsigned", 2)],
      { since: 3 },
    ),
    powerStatus: supply(0x11, 0b01, "power supply"),
    chargeStatus: supply(0x12, 0b10, "charging"),
    "gpio.abs": fixed(Module.Gpio, READ | 0x06, WORD, { indexed: true }),
    "gpio.adc": fixed(Module.Gpio, READ | 0x07, WORD, { indexed: true }),
    stepCounter: {
      module: Module.Accelerometer,
      describe: (info) => ({ register: isBmi270(info) ? 0x0b : READ | 0x1a, fields: WORD }),
    },
    stepDetector: {
      module: Module.Accelerometer,
      describe: (info) => ({ register: isBmi270(info) ? 0x0b : 0x19, fields: BYTE }),
    },
    // This signal has no payload. It is for the board's own events and counters.
    disconnect: fixed(Module.Settings, 0x0a, [], { since: 2 }),
  }),
);

function unknownSignal(name: unknown, known: Iterable<string>): StepwireError {
  return new StepwireError("UNKNOWN_SIGNAL", `There is no signal called ${quote(name)}. ${suggest(name, known)}`);
}

/** Checks and splits a name, as far as that is possible without a board. */
export function parseSignalName(name: string): { family: string; index?: number; part?: string } {
  const [, family = "", index, part] = /^(gpio\.\w+|\w+)(?:\[(\d{1,3})\])?(?:\.(\w+))?$/.exec(String(name)) ?? [];
  const known = FAMILIES.get(family);
  if (name === "mac") throw new StepwireError("UNKNOWN_SIGNAL", 'The address is not a signal. Use read("mac").');
  if (known === undefined || (index !== undefined) !== (known.indexed ?? false) || Number(index) >= NO_INDEX) {
    const names = [...FAMILIES].map(([each, { indexed }]) => (indexed ? `${each}[0]` : each));
    const meant = known ? family : String(name).replace(/^fusion\./, "");
    const exact = names.find((each) => each.replace("[0]", "") === meant);
    if (exact === undefined) throw unknownSignal(name, names);
    throw new StepwireError("UNKNOWN_SIGNAL", `There is no signal called ${quote(name)}. Did you mean "${exact}"?`);
  }
  return { family, ...(index !== undefined && { index: Number(index) }), ...(part !== undefined && { part }) };
}

/** Throws if the board lacks the signal. For a packed signal, `source` is still the register of single samples. */
export function signalOf(info: BoardInfo, name: string, ranges: Ranges = DEFAULT_RANGES): Signal {
  const { family, index, part } = parseSignalName(name);
  const { module, since, describe } = FAMILIES.get(family) as Family;
  const { extra } = moduleOf(info, module, name, since);
  if (module === Module.Temperature && (index ?? 0) >= extra.length) {
    const message = `The ${info.model} has no ${name}. Its channels are 0 to ${extra.length - 1}.`;
    throw new StepwireError("UNSUPPORTED", message);
  }
  const { register, fields, packedRegister } = describe(info, ranges);
  const source = { module, register, index, offset: 0, length: bytesOf(fields) };
  const whole = { name, family, source, fields, polled: (register & READ) !== 0, packedRegister };
  if (part === undefined || (part === "packed" && packedRegister !== undefined)) return whole;
  const parts = fields.length > 1 ? fields.map((field) => field.name) : [];
  const field = fields[parts.indexOf(part)];
  if (field === undefined) throw unknownSignal(name, [family, ...parts.map((each) => `${family}.${each}`)]);
  const offset = bytesOf(fields.slice(0, parts.indexOf(part)));
  return { ...whole, source: { ...source, offset, length: field.bytes }, fields: [{ ...field, name: "value" }] };
}

function signalIfAny(info: BoardInfo, name: string, ranges?: Ranges): Signal[] {
  try {
    return [signalOf(info, name, ranges)];
  } catch (error) {
    if (error instanceof StepwireError) return [];
    throw error;
  }
}

/** All the board's signals, with every temperature channel and pin, but without single fields such as "acc.x". */
export function signalsOf(info: BoardInfo): Signal[] {
  return [...FAMILIES].flatMap(([family, { module, indexed }]) => {
    const names = indexed ? Array.from(info.modules.get(module)?.extra ?? [], (_, at) => `${family}[${at}]`) : [family];
    return names.flatMap((name) => signalIfAny(info, name));
  });
}

/** The signals that a register carries: one, or both step signals of a BMI270. Ignores the read bits. */
export function signalsFrom(info: BoardInfo, { module, register, index }: Address, ranges?: Ranges): Signal[] {
  const isAt = (other = -1): boolean => other >= 0 && ((other ^ register) & ~(READ | SILENT)) === 0;
  return [...FAMILIES]
    .filter(([, family]) => family.module === module)
    .flatMap(([family, { indexed }]) => signalIfAny(info, indexed ? `${family}[${index}]` : family, ranges))
    .filter(({ source, packedRegister }) => isAt(source.register) || isAt(packedRegister));
}

/** Ends every subscription that an earlier connection can have left. */
export function unsubscribeCommands(info: BoardInfo): Command[] {
  const headers = signalsOf(info)
    .filter(({ polled, fields }) => !polled && fields.length > 0)
    .flatMap(({ source, packedRegister }) => [
      [source.module, source.register],
      ...(packedRegister === undefined ? [] : [[source.module, packedRegister]]),
    ]);
  if (info.modules.has(Module.Processors)) headers.push([Module.Processors, ProcessorRegister.Data]);
  return [...new Map(headers.map((header) => [header.join(), [...header, 0]])).values()];
}

export function readRequest({ source: { module, register, index } }: Signal, silent = false): Command {
  return [module, register | READ | (silent ? SILENT : 0), ...(index === undefined ? [] : [index])];
}
