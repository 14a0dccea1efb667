// Connects a Google service through Google's consent page. OAuth's `state` parameter identifies the user. It is signed, and works once.

import { MINUTE_MS } from "../../sync/internal.js";
import type { Config } from "../config.js";
import { boundedFetch } from "../destinations/http.js";
import { type Credential, type Keys, randomHex } from "../keys.js";
import type { Platform } from "../platform.js";
import { Problem } from "../problem.js";
import { type ConsentRequest, GoogleOAuth, type Grant } from "./oauth.js";
import { GOOGLE_SERVICES, type GoogleService } from "./services.js";

/** It serves every Google service, so that users register one redirect URI. The path was released when there was only Fit. */
export const CALLBACK_PATH = "/v1/destinations/google-fit/callback";
const CONSENT_LIFETIME_MS = 10 * MINUTE_MS;

/** What the user asked for when connecting. It is kept until Google sends the browser back. */
interface Choices {
  readonly fit: { readonly history: boolean };
  readonly health: { readonly source?: string | undefined };
}

export function staleConsent(): Problem {
  const detail = "This link has been used, has expired, or is not from this Worker. Start connecting again.";
  return new Problem(400, "STALE_CONSENT", detail);
}

export function verifyState(keys: Keys, text: string): Credential & { service: GoogleService; fromDashboard: boolean } {
  for (const service of Object.keys(GOOGLE_SERVICES) as GoogleService[]) {
    const { purposes } = GOOGLE_SERVICES[service];
    for (const purpose of Object.values(purposes)) {
      const state = keys.verify(purpose, text);
      if (state) return { ...state, service, fromDashboard: purpose === purposes.dashboard };
    }
  }
  throw staleConsent();
}

export class GoogleConsent<Service extends GoogleService> {
  private readonly oauth: GoogleOAuth;

  constructor(
    private readonly platform: Platform,
    private readonly config: Config,
    private readonly service: Service,
  ) {
    if (config.google === undefined) {
      const detail = "This Worker has no Google client. Set GOOGLE_CLIENT_ID and GOOGLE_CLIENT_SECRET.";
      throw new Problem(503, "NOT_CONFIGURED", detail);
    }
    this.oauth = new GoogleOAuth(config.google, boundedFetch(platform.fetch));
  }

  /** Returns the URL of Google's consent page. */
  begin(userId: string, caller: { publicUrl: string; isBrowser: boolean }, choices: Choices[Service]): string {
    const { sql } = this.platform;
    const { purposes } = GOOGLE_SERVICES[this.service];
    const request = { redirectUri: caller.publicUrl + CALLBACK_PATH, verifier: randomHex(32), ...choices };
    const state = this.config.keys.issue(caller.isBrowser ? purposes.dashboard : purposes.token, userId);
    const sealed = this.config.keys.seal(request);
    sql.run("DELETE FROM consents WHERE expires_ms < ?", this.platform.now());
    sql.run("INSERT INTO consents VALUES (?, ?, ?)", state.hash, sealed, this.platform.now() + CONSENT_LIFETIME_MS);
    return this.oauth.consentUrl(this.service, request, state.text);
  }

  /** `code` is undefined if the user denied permission. */
  async finish(stateHash: string, code: string | undefined): Promise<{ grant: Grant; choices: Choices[Service] }> {
    const query = "DELETE FROM consents WHERE hash = ? AND expires_ms >= ? RETURNING sealed_request AS sealed";
    const [row] = this.platform.sql.run<{ sealed: string }>(query, stateHash, this.platform.now());
    const request = row && this.config.keys.unseal<ConsentRequest & Choices[Service]>(row.sealed);
    if (request === undefined) throw staleConsent();
    if (!code) {
      const { name } = GOOGLE_SERVICES[this.service];
      throw new Problem(403, "CONSENT_DENIED", `${name} was not connected, because permission was not given.`);
    }
    return { grant: await this.oauth.redeem(this.service, code, request), choices: request };
  }
}
