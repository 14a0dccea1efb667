// What the tests of the Huami and Zepp OS readers share.

import { onTestFinished } from "vitest";
import { readers } from "../../dist/devices/wearables/index.js";
import { SimulatedHuami, SimulatedZeppOs } from "../../dist/simulators/devices/index.js";
import { toHex } from "../support/bytes.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { readOnce } from "../support/visit.js";

export const KEY = "0123456789abcdef0123456789abcdef";
export const NOON = "2026-06-10T12:00:20Z";

export function channel(digits, service = digits === "09" ? "fee1" : "fee0") {
  const standard = (short) => `0000${short}-0000-1000-8000-00805f9b34fb`;
  const characteristic = digits === "2a2b" ? standard(digits) : `000000${digits}-0000-3512-2118-0009af100700`;
  return { kind: "ble", service: standard(service), characteristic };
}

export function virtualClock(at = NOON) {
  const clock = new VirtualClock(at);
  onTestFinished(() => clock.restore());
  return clock;
}

/** `model` is a Mi Band's number. The 7 runs Zepp OS. */
export function bandOf(model, options) {
  const shared = { utcOffsetMinutes: 0, days: 1, ...options };
  return model === 7 ? new SimulatedZeppOs(shared) : new SimulatedHuami({ model, ...shared });
}

/** One visit. It resolves with `error` if the reader fails. `writes` are as "04 0101…", by characteristic. */
export async function visit(clock, band, { protocol, link = band.connect(), ...settings } = {}) {
  const [readings, writes, startMs] = [[], [], Date.now()];
  const write = link.write.bind(link);
  link.write = (target, bytes, options) => {
    writes.push(`${target.characteristic.slice(4, 8).replace(/^00/, "")} ${toHex(bytes)}`);
    return write(target, bytes, options);
  };
  const reader = readers[protocol ?? (band instanceof SimulatedZeppOs ? "zepp-os" : "huami")];
  const onReading = (reading) => {
    readings.push(reading);
    return settings.onReading?.(reading);
  };
  const error = await clock.until(readOnce(reader, link, { key: KEY, ...settings, onReading })).then(
    () => undefined,
    (thrown) => thrown,
  );
  const all = (kind) => readings.filter((reading) => reading.kind === kind);
  const buckets = all("buckets").flatMap((batch) => batch.buckets);
  return {
    ...{ error, readings, writes, all, buckets },
    steps: buckets.reduce((sum, { steps }) => sum + steps, 0),
    cursorMs: all("buckets").at(-1)?.cursorMs,
    problems: all("problem").map((problem) => problem.error.code),
    tookMs: Date.now() - startMs,
  };
}

/** Applies `change` to the packets of the next `times` transfers. */
export function tamperWithTransfers(band, change, times = 1) {
  let left = times;
  band.tamper = (packets, request) => (toHex(request) === "02" && left-- > 0 ? change(packets) : packets);
}

/** Replaces Node's crypto, as the readers see it, until the test ends. */
export function replaceCrypto(replace) {
  const { getBuiltinModule } = process;
  process.getBuiltinModule = replace && ((name) => replace(getBuiltinModule(name)));
  onTestFinished(() => Object.assign(process, { getBuiltinModule }));
}
