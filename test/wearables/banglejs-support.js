// What the tests of the Bangle.js share, and a JavaScript engine in place of the watch's own.

import vm from "node:vm";
import { onTestFinished } from "vitest";
import { readers } from "../../dist/devices/wearables/index.js";
import { SimulatedBangle } from "../../dist/simulators/devices/index.js";
import { MINUTE, VirtualClock } from "../support/virtual-clock.js";
import { readOnce } from "../support/visit.js";

const RealDate = Date;

/** A stand-in for the Health library, written from the layout of its files. */
function healthOver(files) {
  return {
    readDay(date, callback) {
      const file = files.get(`health-${date.getFullYear()}-${date.getMonth() + 1}.raw`);
      if (file === undefined) return;
      const bytes = Buffer.from(file.buffer, file.byteOffset, file.length);
      const size = { "HEALTH1\0": 4, "HEALTH2\0": 10 }[bytes.toString("latin1", 0, 8)];
      for (let slot = 0; slot < 144; slot++) {
        const record = bytes.subarray(8 + (145 * (date.getDate() - 1) + slot) * size).subarray(0, size);
        if (record.every((byte) => byte === 0xff)) continue;
        callback({ hr: Math.floor(slot / 6), min: 10 * (slot % 6), steps: record.readUInt16BE(0) });
      }
    },
  };
}

function dateClassOf(watch) {
  const offsetMs = () => watch.utcOffsetMinutes * MINUTE;
  return class {
    constructor(...fields) {
      this.ms = fields.length === 0 ? Date.now() + watch.clockAheadMs + 0.25 : RealDate.UTC(...fields) - offsetMs();
      this.local = new RealDate(this.ms + offsetMs());
    }
    getTime = () => this.ms;
    getTimezoneOffset = () => -watch.utcOffsetMinutes;
    getFullYear = () => this.local.getUTCFullYear();
    getMonth = () => this.local.getUTCMonth();
    getDate = () => this.local.getUTCDate();
  };
}

/** Runs lines as JavaScript over the watch's files. Returns that function, and the globals that the lines have. */
export function engineFor(watch) {
  let printed = "";
  const globals = vm.createContext({
    Date: dateClassOf(watch),
    print: (text) => {
      printed += `${text}\r\n`;
    },
    require(name) {
      if (name === "health" && watch.apps.has("health")) return healthOver(watch.files);
      throw new Error(`Module "${name}" not found`);
    },
    setTime(seconds) {
      watch.clockAheadMs = 1000 * seconds - Date.now();
    },
    E: {
      getBattery: () => watch.batteryLevel,
      setTimeZone(hours) {
        watch.utcOffsetMinutes = 60 * hours;
      },
    },
  });
  const evaluate = (line) => {
    printed = "";
    vm.runInContext(line, globals);
    return printed;
  };
  return { evaluate, globals };
}

/** A watch on a virtual clock. `lines` collects what it has answered. */
export function watchAt(time, options = {}) {
  const clock = new VirtualClock(time);
  onTestFinished(() => clock.restore());
  const watch = new SimulatedBangle({ utcOffsetMinutes: 0, history: false, ...options });
  const read = (settings, link = watch.connect()) => clock.until(readOnce(readers.banglejs, link, settings));
  /** Walks, and waits until the watch has written those steps. */
  const walk = (steps) => {
    watch.walk(steps);
    return clock.advance(10 * MINUTE);
  };
  return { clock, watch, read, walk };
}

export const ofKind = (readings, kind) => readings.filter((reading) => reading.kind === kind);
export const bucketsIn = (readings) => ofKind(readings, "buckets").flatMap(({ buckets }) => buckets);
export const totalOf = (readings) => bucketsIn(readings).reduce((sum, { steps }) => sum + steps, 0);
export const cursorOf = (readings) => ofKind(readings, "buckets").at(-1)?.cursorMs;
export const problemsIn = (readings) => ofKind(readings, "problem").map(({ error }) => error.message);
export const localStartOf = ({ clockMs }) => new RealDate(clockMs).toISOString().slice(0, 16);
export const startMsOf = ({ clockMs, utcOffsetMinutes }) => clockMs - utcOffsetMinutes * MINUTE;
export const textOf = (packets) => Buffer.concat(packets).toString("latin1");
export const packetsOf = (text) => (text.match(/.{1,20}/gs) ?? []).map((part) => Buffer.from(part, "latin1"));
