// The main way to read the watch: lines of JavaScript that its console runs.
//
// Each line is a fixed function that is called at once, so it leaves no global. Only numbers are put into it. It keeps
// to ES5, which Espruino and any other engine run alike. It prints one line:
//
//   stepwire7:2026 5 1 2 0 12 490 1043 CHECKSUMstepwire7:
//
// The tag has the number of the request, so a late reply is never taken for a newer one. It is at both ends, so a reply
// that has lost its first packet is still recognised at once. The function builds the tag, so an echo does not have it.

import { quote, StepwireError } from "../../../common/index.js";
import type { LocalTime } from "../reader.js";
import { type Block, DAY_MS, MINUTE_MS, STEPS_MAX } from "./blocks.js";
import type { Uart } from "./uart.js";

/** A prime that keeps the arithmetic within 32 bits for all but the time. */
const CHECKSUM_MODULUS = 999_983;
/** Added to the UTC offset, so that a reply has no negative number. */
const OFFSET_BIAS_MINUTES = 1440;
const NO_BATTERY = 255;
/** The watch is busy while it looks through days, for an estimated 0.3 s if a day is empty and 2 s if it is full. */
const DAYS_PER_REQUEST = 7;
const DAY_SILENCE_MS = 6000;
/** Short, because every visit to a watch with no console waits this long twice. */
const SILENCE_MS = 2000;
const TIMEOUT_MS = 60_000;

/** Code that gets numbers in its `parameters`, and puts the numbers of its reply in the array `r`. */
interface Program {
  readonly parameters: readonly string[];
  readonly body: string;
  /** Follows "The watch could not" if the code throws. */
  readonly failure: string;
}

const STATUS: Program = {
  parameters: [],
  body:
    `var d=new Date(),b=${NO_BATTERY};try{b=E.getBattery()|0}catch(x){}` +
    `r=[Math.floor(d.getTime()/1000),${OFFSET_BIAS_MINUTES}-d.getTimezoneOffset(),b]`,
  failure: "tell its time. Restart it, and try again",
};

/** Stops at the first day from `d` to `z` that has any row. Noon is on the right date whatever daylight saving does. */
const FIRST_DAY: Program = {
  parameters: ["y", "m", "d", "z"],
  body:
    'var n=0;for(;!n&&d<=z;d++){require("health").readDay(new Date(y,m-1,d,12,0,0),' +
    "function(h){n++;if(h.steps)r.push(h.hr*60+h.min,h.steps)})}r=[y,m,d-1,r.length/2].concat(r)",
  failure: 'read its history. Install the app "Health Tracking" from banglejs.com/apps, if it was removed',
};

function setClockProgram(seconds: number, offsetHours: number): Program {
  return { parameters: [], body: `setTime(${seconds});E.setTimeZone(${offsetHours});r=[1]`, failure: "set its clock" };
}

function lineOf({ parameters, body }: Program, id: number, args: readonly number[]): string {
  return (
    `(function(${["t", ...parameters]}){var r=[];t="stepwire"+t+":";try{${body};` +
    `r.push(r.reduce(function(c,v){return(c*31+v)%${CHECKSUM_MODULUS}},1));print(t+r.join(" ")+t)` +
    `}catch(e){print(t+"failed "+e)}}(${[id, ...args]}))`
  );
}

/** Whether the line has any part of a reply, to whatever request. */
export function isFromConsole(line: string): boolean {
  return /stepwire\d+:/.test(line);
}

function damaged(): StepwireError {
  return new StepwireError("CORRUPT_REPLY", "The watch's reply was damaged on the way. Bring the watch closer.");
}

function numbersIn(line: string, tag: string, { failure }: Program): number[] {
  const [, reply = "", after] = line.split(tag);
  if (reply.startsWith("failed ")) {
    const reason = quote(reply.slice("failed ".length));
    throw new StepwireError("UNSUPPORTED", `The watch could not ${failure}. Its error was ${reason}.`);
  }
  if (after === undefined || !/^\d{1,11}( \d{1,11})+$/.test(reply)) throw damaged();
  const numbers = reply.split(" ").map(Number);
  const checksum = numbers.pop();
  if (checksum !== numbers.reduce((sum, number) => (sum * 31 + number) % CHECKSUM_MODULUS, 1)) throw damaged();
  return numbers;
}

export interface Status {
  /** The UTC time by the watch's clock. */
  readonly nowMs: number;
  readonly utcOffsetMinutes: number;
  readonly batteryPercent: number | undefined;
}

export interface Day {
  /** Its midnight on the watch's local clock. */
  readonly clockMs: number;
  /** Only those that have steps. */
  readonly blocks: readonly Block[];
}

export class WatchConsole {
  private lastId = 0;

  constructor(private readonly uart: Uart) {}

  /** Undefined if the console does not answer. */
  async status(): Promise<Status | undefined> {
    // Both attempts have one number, so that a watch that is only slow has the time of both.
    const id = ++this.lastId;
    const attempt = () => this.run(STATUS, [], SILENCE_MS, id);
    const numbers = (await attempt()) ?? (await this.uart.clearLine().then(attempt));
    if (numbers === undefined) return undefined;
    const [seconds = 0, biasedOffset = 0, battery = NO_BATTERY] = numbers;
    if (numbers.length !== 3 || biasedOffset > 2 * OFFSET_BIAS_MINUTES) throw damaged();
    const batteryPercent = battery <= 100 ? battery : undefined;
    return { nowMs: 1000 * seconds, utcOffsetMinutes: biasedOffset - OFFSET_BIAS_MINUTES, batteryPercent };
  }

  /**
   * The first day in a span of local midnights that the watch has rows for. It may stop early with an empty day. Either
   * way, the days before the result are empty.
   */
  async firstDay(fromMs: number, toMs: number): Promise<Day> {
    const from = new Date(fromMs);
    const [year, month, first] = [from.getUTCFullYear(), from.getUTCMonth() + 1, from.getUTCDate()];
    const daysInMonth = new Date(Date.UTC(year, month, 0)).getUTCDate();
    const last = Math.min(daysInMonth, first + DAYS_PER_REQUEST - 1, first + (toMs - fromMs) / DAY_MS);
    const numbers = await this.run(FIRST_DAY, [year, month, first, last], DAY_SILENCE_MS);
    if (numbers === undefined) {
      throw new StepwireError("INCOMPLETE_REPLY", "The watch's reply did not arrive whole. Bring the watch closer.");
    }
    const [shownYear, shownMonth, day = 0, count = 0, ...rows] = numbers;
    const isDayOfRequest = shownYear === year && shownMonth === month && day >= first && day <= last;
    if (!isDayOfRequest || rows.length !== 2 * count) throw damaged();
    const clockMs = fromMs + (day - first) * DAY_MS;
    const blocks = Array.from({ length: count }, (_, index): Block => {
      const [minute = 0, steps = 0] = rows.slice(2 * index, 2 * index + 2);
      if (minute * MINUTE_MS >= DAY_MS || steps > STEPS_MAX) throw damaged();
      return { clockMs: clockMs + minute * MINUTE_MS, steps };
    });
    return { clockMs, blocks };
  }

  async setClock({ year, month, day, hour, minute, second, utcOffsetMinutes }: LocalTime): Promise<void> {
    const seconds = Date.UTC(year, month - 1, day, hour, minute - utcOffsetMinutes, second) / 1000;
    if (await this.run(setClockProgram(seconds, utcOffsetMinutes / 60), [], SILENCE_MS)) return;
    throw new StepwireError("TIMEOUT", "The watch did not confirm that its clock was set.");
  }

  private run(
    program: Program,
    args: readonly number[],
    silenceMs: number,
    id = ++this.lastId,
  ): Promise<number[] | undefined> {
    const tag = `stepwire${id}:`;
    const isPart = (text: string): boolean => text.includes(tag);
    const take = (line: string): number[] | undefined => (isPart(line) ? numbersIn(line, tag, program) : undefined);
    return this.uart.request(lineOf(program, id, args), { silenceMs, timeoutMs: TIMEOUT_MS, isPart, take });
  }
}
