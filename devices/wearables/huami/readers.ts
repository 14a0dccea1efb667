// The readers of Huami bands and of Zepp OS watches. Both have "Amazfit" in their names, so an owner may choose the wrong
// one. They therefore share one visit, which goes by what the band shows. The reader's name only settles what is unclear.

import { attempt, StepwireError } from "../../../common/index.js";
import { ignoreFailure, isBadReply } from "../conversation.js";
import type { LocalTime, Reader, Reading, Visit } from "../reader.js";
import { type BandLink, EXTRA_TIMEOUT_MS } from "./band-link.js";
import { ENDPOINT, type Endpoints } from "./endpoints.js";
import { huamiFrames, timeMsOf, valuesIn, zeppOsFrames } from "./frames.js";
import { type BandClock, History } from "./history.js";
import { BandLogin } from "./login.js";

const LIST_ATTEMPTS = 2;
const KEY_ADVICE =
  "The app that paired the band has its key. https://gadgetbridge.org/basics/pairing/huami-xiaomi-server/ lists the ways to read it out. Do not unpair the band afterwards, because that ends the key.";

async function listEndpoints(band: BandLink, endpoints: Endpoints): Promise<void> {
  const question = { protocol: zeppOsFrames(), command: "ENDPOINTS", timeoutMs: EXTRA_TIMEOUT_MS };
  for (let count = 0; count < LIST_ATTEMPTS && endpoints.listed === undefined; count++) {
    const reply = await ignoreFailure(band.ask(endpoints.port(ENDPOINT.list), question), band.ended);
    const list = reply?.values.endpoints as { endpoint: number; encrypted: boolean }[] | undefined;
    endpoints.listed = list && new Map(list.map(({ endpoint, encrypted }) => [endpoint, encrypted]));
  }
}

/**
 * Whether a band that took the newer login runs Zepp OS, or is a Band 6 with late firmware. The command that keeps the
 * history of the first may erase that of the second. So it takes the endpoint for history, or else the owner's word and no
 * sign of a Band 6.
 */
async function runsZeppOs(band: BandLink, endpoints: Endpoints, isExpected: boolean): Promise<boolean> {
  if (!isExpected && band.has("login") !== false) return false;
  await listEndpoints(band, endpoints);
  if (endpoints.listed?.has(ENDPOINT.history)) return true;
  return isExpected && (endpoints.listed !== undefined || band.has("login") !== true);
}

async function readClock(band: BandLink, visit: Visit): Promise<BandClock | undefined> {
  const bytes = await ignoreFailure(band.read("clock"), band.ended);
  const time = bytes && valuesIn<LocalTime>(huamiFrames(), "TIME", bytes);
  const shownMs = time && attempt(() => timeMsOf(time)).value;
  if (time === undefined || shownMs === undefined) return undefined;
  const readAtMs = visit.uptimeMs();
  return { nowMs: () => shownMs + visit.uptimeMs() - readAtMs, utcOffsetMinutes: time.utcOffsetMinutes };
}

async function writeClock(band: BandLink, endpoints: Endpoints | undefined, time: LocalTime): Promise<void> {
  const weekday = new Date(Date.UTC(time.year, time.month - 1, time.day)).getUTCDay();
  if (endpoints?.listed?.has(ENDPOINT.clock)) {
    await endpoints.port(ENDPOINT.clock).send(zeppOsFrames().encode("SET_TIME", { ...time, weekday }));
  } else await band.write("clock", huamiFrames().encode("SET_TIME", { ...time, weekday: weekday || 7 }));
}

async function readBattery(band: BandLink, endpoints: Endpoints | undefined): Promise<number | undefined> {
  if (endpoints?.listed?.has(ENDPOINT.battery)) {
    const question = { protocol: zeppOsFrames(), command: "BATTERY", timeoutMs: EXTRA_TIMEOUT_MS };
    return (await band.ask(endpoints.port(ENDPOINT.battery), question))?.values.percent as number | undefined;
  }
  const bytes = await band.read("battery");
  return bytes && valuesIn<{ percent: number }>(huamiFrames(), "BATTERY", bytes)?.percent;
}

async function* readBand(login: BandLogin, visit: Visit, expectsZeppOs: boolean): AsyncGenerator<Reading> {
  await login.logIn(expectsZeppOs);
  const { band, endpoints } = login;
  const isZeppOs = endpoints !== undefined && (await runsZeppOs(band, endpoints, expectsZeppOs));
  const clock = await readClock(band, visit);
  if (clock) yield { kind: "clock", clockMs: clock.nowMs(), utcOffsetMinutes: 0 };
  const canSetClock = endpoints?.listed?.has(ENDPOINT.clock) || (!isZeppOs && band.has("clock") !== false);
  const isClockDue = canSetClock && (await visit.isClockDue());
  const hasEndpoint = endpoints?.listed?.has(ENDPOINT.history);
  const control = hasEndpoint && endpoints ? endpoints.port(ENDPOINT.history) : await band.port("control");
  try {
    yield* new History({ band, control, data: await band.port("data"), isZeppOs }, visit, clock).read();
  } catch (error) {
    if (!isBadReply(error) || endpoints === undefined || isZeppOs || expectsZeppOs) throw error;
    const message = `${error.message} If this is a watch with Zepp OS, use the protocol "zepp-os".`;
    throw new StepwireError(error.code, message, { cause: error });
  }
  if (isClockDue) {
    const write = (time: LocalTime): Promise<void> => writeClock(band, endpoints, time);
    await ignoreFailure(visit.setClock(write), visit.signal);
  }
  // This comes last, because its reply also shows that the band has got the time, which was written without response.
  yield { kind: "battery", percent: await ignoreFailure(readBattery(band, endpoints), visit.signal) };
}

async function* visitBand(visit: Visit, expectsZeppOs: boolean): AsyncGenerator<Reading> {
  const login = new BandLogin(visit);
  try {
    yield* readBand(login, visit, expectsZeppOs);
  } finally {
    await login.end();
  }
}

/** The brand alone fits both readers. A scan prefers the one that also knows the model. */
function amazfitNames(models: readonly string[]): string[] {
  return ["Amazfit", ...models.map((model) => `Amazfit ${model}`)];
}

export const huami: Reader = {
  name: "huami",
  description: "Mi Band 2 to 6, and Amazfit before Zepp OS",
  deviceNames: [
    ...["MI Band 2", "Mi Band 3", "Mi Smart Band 4", "Mi Smart Band 5", "Mi Smart Band 6"],
    ...amazfitNames([
      ...["Band 5", "Bip Watch", "Bip Lite", "Bip S", "Bip U", "Bip 3"],
      ...["Cor", "GTR 2", "GTS 2", "Neo", "T-Rex Pro", "Verge Lite"],
    ]),
  ],
  keyAdvice: KEY_ADVICE,
  canSetClock: true,
  read: (visit) => visitBand(visit, false),
};

export const zeppOs: Reader = {
  name: "zepp-os",
  description: "Mi Band 7, and Amazfit GTR 3 and later",
  deviceNames: [
    "Xiaomi Smart Band 7",
    ...amazfitNames([
      ...["Active", "Balance", "Band 7", "Bip 5", "Bip 6", "Cheetah", "Falcon", "Helio"],
      ...["GTR 3", "GTR 4", "GTR Mini", "GTS 3", "GTS 4", "T-Rex 2", "T-Rex 3", "T-Rex Ultra"],
    ]),
  ],
  keyAdvice: KEY_ADVICE,
  canSetClock: true,
  read: (visit) => visitBand(visit, true),
};
