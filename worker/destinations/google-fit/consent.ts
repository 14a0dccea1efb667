// Connects Google Fit through Google's consent page. OAuth's `state` parameter identifies the user. It is signed, and works once.

import { MINUTE_MS } from "../../../sync/internal.js";
import type { Config } from "../../config.js";
import { randomHex } from "../../keys.js";
import type { Platform } from "../../platform.js";
import { Problem } from "../../problem.js";
import { boundedFetch } from "../http.js";
import { type ConsentRequest, GoogleOAuth, type Grant } from "./oauth.js";

export const CALLBACK_PATH = "/v1/destinations/google-fit/callback";
const CONSENT_LIFETIME_MS = 10 * MINUTE_MS;

interface PendingConsent extends ConsentRequest {
  readonly history: boolean;
}

export function staleConsent(): Problem {
  const detail = "This link has been used, has expired, or is not from this Worker. Start connecting again.";
  return new Problem(400, "STALE_CONSENT", detail);
}

export class GoogleConsent {
  private readonly oauth: GoogleOAuth;

  constructor(
    private readonly platform: Platform,
    private readonly config: Config,
  ) {
    if (config.google === undefined) {
      const detail = "This Worker has no Google client. Set GOOGLE_CLIENT_ID and GOOGLE_CLIENT_SECRET.";
      throw new Problem(503, "NOT_CONFIGURED", detail);
    }
    this.oauth = new GoogleOAuth(config.google, boundedFetch(platform.fetch));
  }

  /** Returns the URL of Google's consent page. */
  begin(userId: string, { publicUrl, isBrowser }: { publicUrl: string; isBrowser: boolean }, history: boolean): string {
    const { sql } = this.platform;
    const request: PendingConsent = { redirectUri: publicUrl + CALLBACK_PATH, verifier: randomHex(32), history };
    const state = this.config.keys.issue(isBrowser ? "dashboard-consent" : "consent", userId);
    const sealed = this.config.keys.seal(request);
    sql.run("DELETE FROM consents WHERE expires_ms < ?", this.platform.now());
    sql.run("INSERT INTO consents VALUES (?, ?, ?)", state.hash, sealed, this.platform.now() + CONSENT_LIFETIME_MS);
    return this.oauth.consentUrl(request, state.text);
  }

  /** `code` is undefined if the user denied permission. */
  async finish(stateHash: string, code: string | undefined): Promise<{ grant: Grant; history: boolean }> {
    const query = "DELETE FROM consents WHERE hash = ? AND expires_ms >= ? RETURNING sealed_request AS sealed";
    const [row] = this.platform.sql.run<{ sealed: string }>(query, stateHash, this.platform.now());
    const request = row && this.config.keys.unseal<PendingConsent>(row.sealed);
    if (request === undefined) throw staleConsent();
    if (!code) {
      throw new Problem(403, "CONSENT_DENIED", "Google Fit was not connected, because permission was not given.");
    }
    return { grant: await this.oauth.redeem(code, request), history: request.history };
  }
}
