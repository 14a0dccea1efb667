// Google's OAuth web-server flow, with PKCE.

import { auth } from "googleapis/build/src/apis/fitness/index.js";
import { encodeBase64Url } from "hono/utils/encode";
import type { GoogleClient } from "../config.js";
import { digest } from "../keys.js";
import type { Fetch } from "../platform.js";
import { Problem } from "../problem.js";
import { failureOf } from "./failure.js";
import { GOOGLE_SERVICES, type GoogleService } from "./services.js";

/** Access tokens are not stored. They expire about as often as syncs happen, and storing each would be a billed write. */
export interface Grant {
  readonly refreshToken: string;
}

export interface ConsentRequest {
  readonly redirectUri: string;
  readonly verifier: string;
}

type OAuthClient = InstanceType<typeof auth.OAuth2>;
type AuthUrlOptions = NonNullable<Parameters<OAuthClient["generateAuthUrl"]>[0]>;

export class GoogleOAuth {
  private readonly client: OAuthClient;

  constructor({ clientId, clientSecret, baseUrl }: GoogleClient, fetch: Fetch) {
    const endpoints = baseUrl
      ? {
          oauth2AuthBaseUrl: `${baseUrl}/o/oauth2/v2/auth`,
          oauth2TokenUrl: `${baseUrl}/token`,
          oauth2RevokeUrl: `${baseUrl}/revoke`,
        }
      : {};
    this.client = new auth.OAuth2({
      clientId,
      clientSecret,
      endpoints,
      transporterOptions: { fetchImplementation: fetch as typeof globalThis.fetch },
    });
    // The library retries token requests by itself. Turn that off: a code works only once, and the alarm does all other retries.
    this.client.transporter.interceptors.request.add({
      resolved: async (request) => Object.assign(request, { retry: false, retryConfig: { retry: 0 } }),
    });
  }

  consentUrl(service: GoogleService, { redirectUri, verifier }: ConsentRequest, state: string): string {
    const { neededScope, otherScopes } = GOOGLE_SERVICES[service];
    const hash = encodeBase64Url(digest(verifier).slice().buffer).replace(/=+$/, "");
    const challenge = { code_challenge: hash, code_challenge_method: "S256" } as AuthUrlOptions;
    // Without prompt=consent, a second connection gets no refresh token.
    return this.client.generateAuthUrl({
      redirect_uri: redirectUri,
      scope: [neededScope, ...otherScopes],
      state,
      access_type: "offline",
      prompt: "consent",
      ...challenge,
    });
  }

  async redeem(service: GoogleService, code: string, { redirectUri, verifier }: ConsentRequest): Promise<Grant> {
    const { neededScope, permission } = GOOGLE_SERVICES[service];
    const { tokens } = await this.client
      .getToken({ code, codeVerifier: verifier, redirect_uri: redirectUri })
      .catch((error: unknown) => {
        const { status, reason } = failureOf(error);
        const advice =
          reason === "invalid_client"
            ? "Check the Worker's GOOGLE_CLIENT_ID and GOOGLE_CLIENT_SECRET."
            : "Start connecting again.";
        const detail = `Google did not complete the connection (${reason || status || "no answer"}). ${advice}`;
        throw new Problem(502, "GOOGLE_REFUSED", detail);
      });
    if (!tokens.scope?.split(" ").includes(neededScope)) {
      const detail = `The permission to ${permission} was not ticked. Connect again, and tick it.`;
      throw new Problem(403, "SCOPE_NOT_GRANTED", detail);
    }
    if (!tokens.refresh_token) {
      throw new Problem(502, "GOOGLE_REFUSED", "Google did not grant offline access. Start connecting again.");
    }
    return { refreshToken: tokens.refresh_token };
  }

  async accessToken({ refreshToken }: Grant): Promise<string> {
    this.client.setCredentials({ refresh_token: refreshToken });
    return (await this.client.refreshAccessToken()).credentials.access_token ?? "";
  }

  /** Google then ends every grant that this user has given to the Google Cloud project. */
  async revoke({ refreshToken }: Grant): Promise<void> {
    await this.client.revokeToken(refreshToken);
  }
}
