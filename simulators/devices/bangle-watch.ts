// A simulated Bangle.js 2 with the Health app. It keeps its steps in files of the real layout.
//
// A real watch runs any JavaScript that it is sent. This one never does, because the text could come from anywhere and
// would run with the rights of this process. It recognises the lines of the `banglejs` reader, and prints what they
// would print. The tests run those lines in a JavaScript engine over the same files, and compare.

import { isRecord } from "../../common/index.js";
import type { GattService } from "../../devices/index.js";
import type { Channel } from "../../language/index.js";
import { type SimulatedDevice, SimulatedLink } from "./simulated-link.js";

const MINUTE_MS = 60_000;
const BLOCK_MS = 10 * MINUTE_MS;
const DAY_MS = 86_400_000;
const BLOCKS_PER_DAY = 144;
/** Each day ends with a record of its sum. */
const RECORDS_PER_DAY = BLOCKS_PER_DAY + 1;
const HEADER_BYTES = 8;
const RECORD_BYTES = { HEALTH1: 4, HEALTH2: 10 };
const PACKET_BYTES = 20;
const INPUT_LENGTH_MAX = 4096;
const HISTORY_DAYS = 14;

const SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e";
const INPUT = "6e400002-b5a3-f393-e0a9-e50e24dcca9e";
const OUTPUT = { kind: "ble", service: SERVICE, characteristic: "6e400003-b5a3-f393-e0a9-e50e24dcca9e" } as const;
const SERVICES: readonly GattService[] = [
  {
    uuid: SERVICE,
    characteristics: [
      { uuid: INPUT, properties: ["write", "writeWithoutResponse"] },
      { uuid: OUTPUT.characteristic, properties: ["notify"] },
    ],
  },
];

export interface SimulatedBangleOptions {
  /** The watch's time zone. The host's offset by default. */
  readonly utcOffsetMinutes?: number;
  readonly now?: () => number;
  /** How many made-up days it starts with. True, the default, is two weeks. */
  readonly history?: boolean | number;
  /** The layout of the files that it creates. "HEALTH2" by default. */
  readonly format?: "HEALTH1" | "HEALTH2";
}

/** Depends only on the block, so that separate runs have the same history. */
function madeUpSteps(clockMs: number): number {
  const block = clockMs / BLOCK_MS;
  const hour = Math.floor((block % BLOCKS_PER_DAY) / 6);
  const noise = Math.imul(Math.imul(block, 0x9e3779b1) >>> 15, 0x85ebca6b) >>> 22;
  if (hour < 7 || hour > 22 || noise % 3 !== 0) return 0;
  return [8, 12, 18].includes(hour) ? noise : noise >> 3;
}

const floorTo = (ms: number, unitMs: number): number => Math.floor(ms / unitMs) * unitMs;
const recordBytesOf = (file: Uint8Array): number => (file[6] === 0x32 ? RECORD_BYTES.HEALTH2 : RECORD_BYTES.HEALTH1);
const message = (content: object): string => `\r\n${JSON.stringify(content)}\r\n`;

/** Undefined if the record was never written. */
function stepsIn(file: Uint8Array, record: number): number | undefined {
  const size = recordBytesOf(file);
  const start = HEADER_BYTES + record * size;
  for (let index = start; index < start + size; index++) {
    if (file[index] !== 0xff) return 256 * (file[start] ?? 0) + (file[start + 1] ?? 0);
  }
  return undefined;
}

function writeRecord(file: Uint8Array, record: number, steps: number): void {
  const size = recordBytesOf(file);
  const start = HEADER_BYTES + record * size;
  file.fill(0, start, start + size).set([steps >> 8, steps & 0xff], start);
}

/** The file that holds a local time, and the first record of that day. */
function placeOf(clockMs: number): { name: string; first: number } {
  const date = new Date(clockMs);
  const name = `health-${date.getUTCFullYear()}-${date.getUTCMonth() + 1}.raw`;
  return { name, first: RECORDS_PER_DAY * (date.getUTCDate() - 1) };
}

export class SimulatedBangle implements SimulatedDevice {
  batteryLevel = 68;
  /** The setting "Programmable". Without it there is no console, and only `GB(…)` lines are heard. */
  programmable = true;
  /** The apps that are installed. Without "health" nothing can be read, and without "android" there is no `GB`. */
  readonly apps = new Set<"health" | "android">(["health", "android"]);
  /** Lets a test lose or damage packets. It gets all the packets of a reply, and returns the packets to send. */
  tamper: (packets: Uint8Array[], line: string) => Uint8Array[] = (packets) => packets;
  /** Runs a line of JavaScript, and returns what it prints. A test may put a real engine here. */
  evaluate: (line: string) => string = (line) => this.imitate(line);
  /** What it was sent that a reader must never send. */
  readonly forbidden: string[] = [];
  private readonly now: () => number;
  private readonly format: keyof typeof RECORD_BYTES;
  private readonly storage = new Map<string, Uint8Array>();
  private aheadMs = 0;
  private offsetMinutes: number;
  /** The block that is being counted. Blocks follow the watch's UTC time, and not its local time. */
  private block: { startMs: number; steps: number };
  /** An unfinished line stays when the link ends. */
  private input = "";

  constructor(options: SimulatedBangleOptions = {}) {
    const { now = Date.now, utcOffsetMinutes = -new Date(now()).getTimezoneOffset(), history = true } = options;
    [this.now, this.offsetMinutes, this.format] = [now, utcOffsetMinutes, options.format ?? "HEALTH2"];
    this.block = { startMs: floorTo(now(), BLOCK_MS), steps: 0 };
    if (!history) return;
    const presentMs = this.slotOf(this.block.startMs);
    const firstMs = floorTo(presentMs, DAY_MS) - (history === true ? HISTORY_DAYS : history) * DAY_MS;
    for (let clockMs = firstMs; clockMs < presentMs; clockMs += BLOCK_MS) this.write(clockMs, madeUpSteps(clockMs));
  }

  /** The Health app's files, by name. */
  get files(): Map<string, Uint8Array> {
    this.writeEndedBlocks();
    return this.storage;
  }

  /** The steps in its files. Those of the present ten minutes are not there yet. */
  get total(): number {
    let total = 0;
    for (const file of this.files.values()) {
      for (let record = 0; record < 31 * RECORDS_PER_DAY; record++) {
        if (record % RECORDS_PER_DAY < BLOCKS_PER_DAY) total += stepsIn(file, record) ?? 0;
      }
    }
    return total;
  }

  /** How far its UTC time is ahead of the true one. */
  get clockAheadMs(): number {
    return this.aheadMs;
  }

  set clockAheadMs(aheadMs: number) {
    this.writeEndedBlocks();
    this.aheadMs = aheadMs;
    this.block.startMs = floorTo(this.timeMs, BLOCK_MS);
  }

  get utcOffsetMinutes(): number {
    return this.offsetMinutes;
  }

  set utcOffsetMinutes(minutes: number) {
    this.writeEndedBlocks();
    this.offsetMinutes = minutes;
  }

  /** The wearer takes some steps now. As on a real watch, they are lost if this local time has been written before. */
  walk(steps: number): void {
    this.writeEndedBlocks();
    this.block.steps = Math.min(0xffff, this.block.steps + steps);
  }

  connect(): SimulatedLink {
    const link = new SimulatedLink((notify) => {
      const send = (text: string, line: string): void => {
        const bytes = new TextEncoder().encode(text);
        const packets: Uint8Array[] = [];
        for (let start = 0; start < bytes.length; start += PACKET_BYTES) {
          packets.push(bytes.slice(start, start + PACKET_BYTES));
        }
        if (packets.length > 0) for (const packet of this.tamper(packets, line)) notify(OUTPUT, packet);
      };
      return {
        onSubscribe: () => {
          if (this.apps.has("android")) send(message({ t: "status", bat: this.batteryLevel, chg: 0 }), "");
          return undefined;
        },
        onWrite: (channel, bytes) => {
          for (const line of this.linesIn(channel, bytes)) send(this.answer(line), line);
        },
      };
    });
    link.services = SERVICES;
    return link;
  }

  private get timeMs(): number {
    return this.now() + this.aheadMs;
  }

  private slotOf(blockStartMs: number): number {
    return floorTo(blockStartMs + this.offsetMinutes * MINUTE_MS, BLOCK_MS);
  }

  private writeEndedBlocks(): void {
    const { block, timeMs } = this;
    for (; block.startMs + BLOCK_MS <= timeMs; block.startMs += BLOCK_MS) {
      this.write(this.slotOf(block.startMs), block.steps);
      block.steps = 0;
    }
  }

  private write(clockMs: number, steps: number): void {
    const { name, first } = placeOf(clockMs);
    const file = this.storage.get(name) ?? this.createFile(name);
    const dayMs = floorTo(clockMs, DAY_MS);
    const slot = (clockMs - dayMs) / BLOCK_MS;
    if (stepsIn(file, first + slot) !== undefined) return;
    writeRecord(file, first + slot, steps);
    if (slot < BLOCKS_PER_DAY - 1) return;
    const sum = this.rowsOf(dayMs).reduce((total, row) => total + row.steps, 0);
    writeRecord(file, first + BLOCKS_PER_DAY, sum);
  }

  private createFile(name: string): Uint8Array {
    const file = new Uint8Array(HEADER_BYTES + 31 * RECORDS_PER_DAY * RECORD_BYTES[this.format]).fill(0xff);
    file.set(new TextEncoder().encode(`${this.format}\0`));
    this.storage.set(name, file);
    return file;
  }

  /** The written records of the day that starts at this local time. */
  private rowsOf(dayMs: number): { minute: number; steps: number }[] {
    const { name, first } = placeOf(dayMs);
    const file = this.storage.get(name);
    const rows = [];
    for (let slot = 0; file && slot < BLOCKS_PER_DAY; slot++) {
      const steps = stepsIn(file, first + slot);
      if (steps !== undefined) rows.push({ minute: 10 * slot, steps });
    }
    return rows;
  }

  /** The console goes on with a line while a bracket is open, and Ctrl-C or Ctrl-U clears it. */
  private linesIn(channel: Channel, bytes: Uint8Array): string[] {
    if (channel.kind !== "ble" || channel.characteristic !== INPUT || bytes.length > PACKET_BYTES) {
      this.forbidden.push(`A write of ${bytes.length} bytes that is too long, or to the wrong characteristic`);
      return [];
    }
    const lines: string[] = [];
    for (const character of String.fromCharCode(...bytes)) {
      const isOpen = (): boolean => this.input.split(/[([{]/).length > this.input.split(/[)\]}]/).length;
      const isEnd = character === "\n" && !(this.programmable && isOpen());
      const isCleared = this.programmable && (character === "\x03" || character === "\x15");
      if (isEnd) lines.push(this.input);
      if (isEnd || isCleared) this.input = "";
      else if (this.input.length < INPUT_LENGTH_MAX) this.input += character;
    }
    return lines;
  }

  private answer(line: string): string {
    this.writeEndedBlocks();
    const isEchoed = !line.startsWith("\x10");
    const code = isEchoed ? line : line.slice(1);
    const hasListener = this.apps.has("android") && code.startsWith("GB({") && code.endsWith("})");
    if (!this.programmable) return hasListener ? this.answerGadgetbridge(code.slice(3, -1)) : "";
    const run = (): string => (hasListener ? this.answerGadgetbridge(code.slice(3, -1)) : this.evaluate(code));
    const output = code === "" ? "" : run();
    return isEchoed ? `${code}\r\n${output}>` : output;
  }

  /** As in Health 0.34, the days are counted from a midnight UTC. So today's rows can be missing for some hours. */
  private answerGadgetbridge(json: string): string {
    let request: unknown;
    try {
      request = JSON.parse(json);
    } catch {}
    if (!isRecord(request) || request.t !== "actfetch" || typeof request.ts !== "number") {
      this.forbidden.push(`GB(${json})`);
      return "";
    }
    const replies = [message({ t: "actfetch", state: "start" })];
    if (!this.apps.has("health")) return replies.join("");
    const offsetMs = this.offsetMinutes * MINUTE_MS;
    for (let ms = floorTo(Math.max(0, request.ts - BLOCK_MS), DAY_MS); ms <= this.timeMs; ms += DAY_MS) {
      const dayMs = floorTo(ms + offsetMs, DAY_MS);
      for (const { minute, steps } of this.rowsOf(dayMs)) {
        const ts = dayMs + minute * MINUTE_MS - offsetMs + BLOCK_MS;
        if (ts >= request.ts) replies.push(message({ t: "act", ts, stp: steps, hrm: 0, mov: 0 }));
      }
    }
    return replies.join("") + message({ t: "actfetch", state: "end", count: replies.length - 1 });
  }

  private imitate(line: string): string {
    if (line.startsWith("GB(")) return 'Uncaught ReferenceError: "GB" is not defined\r\n';
    const [id, ...args] = /^\(function\(.*\}\(([\d,]+)\)\)$/.exec(line)?.[1]?.split(",").map(Number) ?? [];
    const tag = `stepwire${id}:`;
    if (id !== undefined && line.includes('require("health")') && !this.apps.has("health")) {
      return `${tag}failed Error: Module "health" not found\r\n`;
    }
    const numbers = id === undefined || line.includes("Storage") ? undefined : this.numbersFor(line, args);
    if (numbers) {
      const checksum = numbers.reduce((sum, number) => (31 * sum + number) % 999_983, 1);
      return `${tag}${[...numbers, checksum].join(" ")}${tag}\r\n`;
    }
    this.forbidden.push(line);
    const [erases, name] = /\.erase(?:All\(\)|\(["']([^"']*)["']\))/.exec(line) ?? [];
    if (name !== undefined) this.storage.delete(name);
    else if (erases) this.storage.clear();
    return erases ? "" : "Uncaught Error: The simulated watch does not run JavaScript\r\n";
  }

  private numbersFor(line: string, [year = 0, month = 0, first = 0, last = 0]: number[]): number[] | undefined {
    const [, seconds, hours] = /setTime\((\d{1,10})\);E\.setTimeZone\((-?\d\d?(?:\.\d+)?)\);/.exec(line) ?? [];
    if (seconds !== undefined) {
      this.clockAheadMs = 1000 * Number(seconds) - this.now();
      this.utcOffsetMinutes = Math.trunc(60 * Number(hours));
      return [1];
    }
    if (line.includes(".getTimezoneOffset()")) {
      return [Math.floor(this.timeMs / 1000), 1440 + this.offsetMinutes, this.batteryLevel];
    }
    if (!line.includes(".readDay(") || last > 31) return undefined;
    for (let day = first; ; day++) {
      const rows = this.rowsOf(Date.UTC(year, month - 1, day));
      const walked = rows.filter(({ steps }) => steps > 0);
      if (rows.length > 0 || day >= last) {
        return [year, month, day, walked.length, ...walked.flatMap(({ minute, steps }) => [minute, steps])];
      }
    }
  }
}
