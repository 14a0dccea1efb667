// Logs in to a band. There are three forms of the classic login, and the newer one of Zepp OS. A band does not say which
// it takes, and may meet another with silence, with a refusal or by hanging up. So they are tried in turn. None of them
// changes anything on the band.

import { StepwireError } from "../../../common/index.js";
import { CONNECT_TIMEOUT_MS, closeQuietly, openWithin } from "../../connector.js";
import { ignoreFailure } from "../conversation.js";
import type { Visit } from "../reader.js";
import { BandLink } from "./band-link.js";
import { aes, ENDPOINT, Endpoints } from "./endpoints.js";
import { describeStatus, huamiFrames, viewOf, zeppOsFrames } from "./frames.js";
import { hasCurve, missingCurve, newKeyAgreement } from "./key-agreement.js";

const KEY_BYTES = 16;
/** The first pass is quick, because an older band is silent to the logins before its own on every visit. */
const FIRST_PASS_TIMEOUT_MS = 2000;
const REPLY_TIMEOUT_MS = 5000;
const STATUS_OK = 1;
const WRONG_KEY_STATUSES = { classic: [0x04], newer: [0x25, 0x07, 0x08] };
/** An answer follows the command and its flags. */
const ANSWER_OFFSET = 2;

type ClassicLogin = { readonly band4: boolean; readonly flags: number };
type Login = ClassicLogin | "newer";

const BAND_4_LOGIN: ClassicLogin = { band4: true, flags: 0 };
const OLDER_LOGINS: readonly ClassicLogin[] = [
  { band4: false, flags: 0 },
  { band4: false, flags: 8 },
];

/** How far a login came before it failed. */
interface Failure {
  readonly stage: "silent" | "asking" | "answering";
  readonly error?: StepwireError;
}

function wrongKey(): StepwireError {
  return new StepwireError(
    "WRONG_KEY",
    "The band refused the key, so the key is wrong. A band gets a new key when it is paired again or reset. Get its present key, and enter that.",
  );
}

/** Undefined if the band has accepted the answer. */
function failureOfAnswer(status: unknown, wrongKeyStatuses: readonly unknown[]): Failure | undefined {
  if (status === STATUS_OK) return undefined;
  if (wrongKeyStatuses.includes(status)) return { stage: "answering", error: wrongKey() };
  const error =
    status === undefined
      ? new StepwireError("TIMEOUT", "The band stopped answering during the login. Check that it is in range.")
      : new StepwireError(
          "DEVICE_ERROR",
          `The band refused the login with ${describeStatus(status)}, whose meaning is not known. Close the phone app, and check the key.`,
        );
  return { stage: "answering", error };
}

function declined(status: unknown): Failure {
  const message = `The band refused to start a login, with ${describeStatus(status)}. It has not seen the key. Close the phone app, and check that the band has been paired with it once.`;
  return { stage: "asking", error: new StepwireError("DEVICE_ERROR", message) };
}

export class BandLogin {
  /** A new one if the band has hung up during the logins. */
  band: BandLink;
  /** Set if the band has taken the newer login. */
  endpoints: Endpoints | undefined;
  /** Stays open after a failed login, so that handles go on counting. */
  private openEndpoints: Endpoints | undefined;
  private readonly key: Uint8Array;

  constructor(private readonly visit: Visit) {
    if (visit.key?.length !== KEY_BYTES) {
      throw new StepwireError("INVALID_ARGUMENT", "This band needs its key, which has 32 hex digits.", {
        field: "key",
      });
    }
    this.key = visit.key;
    this.band = new BandLink(visit.link, visit.signal);
  }

  /** The newer login comes first if `expectsNewer`. */
  async logIn(expectsNewer: boolean): Promise<void> {
    const mayTakeNewer = this.band.has("chunksIn") !== false;
    if (expectsNewer && mayTakeNewer && !hasCurve()) throw missingCurve("The login of Zepp OS needs");
    const failures = new Map<Login, Failure>();
    let logins = this.loginsInOrder(expectsNewer);
    // The second pass keeps a lost, damaged or slow reply from being taken for a wrong key.
    for (const timeoutMs of [FIRST_PASS_TIMEOUT_MS, REPLY_TIMEOUT_MS]) {
      for (const login of logins) {
        if (this.band.ended.aborted && !(await this.reconnect())) throw this.errorAfterHangUp(failures, logins);
        const failure = await this.tryLogin(login, timeoutMs);
        if (failure === undefined) return;
        // A band may take no second attempt, so a failure that came further is kept.
        if (failures.get(login)?.stage !== "answering" || failure.stage === "answering") failures.set(login, failure);
      }
      if ([...failures.values()].some(({ error }) => error?.code === "WRONG_KEY")) {
        logins = logins.filter((login) => login === "newer" || failures.get(login)?.stage === "answering");
      }
    }
    throw this.errorOf(failures);
  }

  async end(): Promise<void> {
    await this.band.end();
    if (this.band.link !== this.visit.link) await closeQuietly(this.band.link);
  }

  private loginsInOrder(expectsNewer: boolean): Login[] {
    const { band } = this;
    const classic = band.has("login") === false ? [] : [BAND_4_LOGIN, ...OLDER_LOGINS];
    if (band.has("chunksIn") === false || !hasCurve()) return classic;
    // No band before the Band 4 has the characteristics for chunks.
    return (classic as Login[]).toSpliced(expectsNewer ? 0 : band.has("chunksIn") ? 1 : classic.length, 0, "newer");
  }

  private async reconnect(): Promise<boolean> {
    const { reconnect, signal } = this.visit;
    const link = await ignoreFailure(openWithin(reconnect, CONNECT_TIMEOUT_MS, signal), signal);
    if (link === undefined) return false;
    await this.end();
    [this.band, this.openEndpoints] = [new BandLink(link, signal), undefined];
    return true;
  }

  private async tryLogin(login: Login, timeoutMs: number): Promise<Failure | undefined> {
    try {
      return await (login === "newer" ? this.tryNewer() : this.tryClassic(login, timeoutMs));
    } catch (error) {
      if (!(error instanceof StepwireError) || this.visit.signal.aborted) throw error;
      return error.code === "CHANNEL_NOT_FOUND" ? { stage: "silent" } : { stage: "asking", error };
    }
  }

  private async tryClassic(form: ClassicLogin, timeoutMs: number): Promise<Failure | undefined> {
    const { band } = this;
    const protocol = huamiFrames();
    const isAnswer = (index: number, packet: Uint8Array): boolean =>
      packet.length > KEY_BYTES && index >= ANSWER_OFFSET;
    const port = await band.port("login", { sent: isAnswer });
    const reply = await band.ask(port, { protocol, command: "CHALLENGE", args: form, timeoutMs });
    if (reply?.frame !== "challenge") return reply ? declined(reply.values.status) : { stage: "silent" };
    const args = { ...form, answer: aes(this.key).encrypt(reply.values.challenge as Uint8Array) };
    const verdict = await band.ask(port, { protocol, command: "ANSWER", args, timeoutMs });
    return failureOfAnswer(verdict?.values.status, WRONG_KEY_STATUSES.classic);
  }

  private async tryNewer(): Promise<Failure | undefined> {
    const { band, key } = this;
    const question = { protocol: zeppOsFrames(), timeoutMs: REPLY_TIMEOUT_MS };
    this.openEndpoints ??= await Endpoints.open(band);
    const endpoints = this.openEndpoints;
    const { publicKey, sharedSecret } = newKeyAgreement();
    const offer = { ...question, command: "PUBLIC_KEY", args: { publicKey } };
    const reply = await band.ask(endpoints.port(ENDPOINT.login), offer);
    if (reply?.frame !== "challenge") return reply ? declined(reply.values.status) : { stage: "silent" };
    const secret = sharedSecret(reply.values.publicKey as Uint8Array);
    const sessionKey = key.map((byte, index) => byte ^ (secret[8 + index] ?? 0));
    // Set before the verdict, because an encrypted ping may follow that at once.
    endpoints.session = { key: sessionKey, sequence: viewOf(secret).getUint32(0, true) };
    const [byKey, bySessionKey] = [key, sessionKey].map((each) =>
      aes(each).encrypt(reply.values.challenge as Uint8Array),
    );
    const answer = { ...question, command: "ANSWER", args: { byKey, bySessionKey } };
    const verdict = await band.ask(endpoints.port(ENDPOINT.login, { isSecret: true }), answer);
    const failure = failureOfAnswer(verdict?.values.status, WRONG_KEY_STATUSES.newer);
    if (failure === undefined) this.endpoints = endpoints;
    return failure;
  }

  /** A refusal shows a wrong key only if it came from the login that the band is most likely to take. */
  private errorAfterHangUp(failures: ReadonlyMap<Login, Failure>, logins: readonly Login[]): unknown {
    const mayNeedNewer = logins.includes("newer") && this.band.has("chunksIn") === true;
    const refusals = mayNeedNewer ? [failures.get("newer")] : [...failures.values()];
    return refusals.some((each) => each?.error?.code === "WRONG_KEY") ? this.errorOf(failures) : this.band.ended.reason;
  }

  private errorOf(failures: ReadonlyMap<Login, Failure>): StepwireError {
    const { band } = this;
    // A band that answers the newer login may refuse the classic one whatever the key, as a late Band 6 does.
    const newer = failures.get("newer");
    if (newer?.error && newer.stage === "answering") return newer.error;
    const all = [...failures.values()];
    const refusal = all.find(({ error }) => error?.code === "WRONG_KEY")?.error;
    if (!hasCurve() && (band.has("chunksIn") ?? refusal === undefined)) {
      const cause = refusal
        ? "Either the key is wrong, or the band takes only the newer login, which needs"
        : "The newer one needs";
      return missingCurve(`The band did not take the classic login. ${cause}`);
    }
    if (newer?.error && (band.has("chunksIn") || newer.error.code === "DEVICE_ERROR")) return newer.error;
    const error = refusal ?? (all.find(({ stage }) => stage === "answering") ?? all.find((each) => each.error))?.error;
    if (error) return error;
    if (band.has("login") === false && band.has("chunksIn") === false) {
      const message =
        'The device has no characteristic for a login, so it is not a Huami or Zepp OS band. "stepwire inspect" lists what it has.';
      return new StepwireError("CHANNEL_NOT_FOUND", message);
    }
    const message = "The band answered none of the logins. It talks to one app at a time, so close the phone app.";
    return new StepwireError("TIMEOUT", message);
  }
}
