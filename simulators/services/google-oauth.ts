// The OAuth half of the Google stand-in: the web-server flow, with one user who always answers at once.

import { createHash, randomBytes } from "node:crypto";
import { type Context, Hono } from "hono";

const ACCESS_LIFETIME_S = 3599;
const CODE_LIFETIME_MS = 600_000;

interface Consent {
  readonly redirectUri: string;
  readonly challenge: string | undefined;
  readonly scope: string;
  readonly givesRefreshToken: boolean;
  readonly expiresMs: number;
}

const secret = (prefix: string): string => `${prefix}-${randomBytes(18).toString("base64url")}`;

export class OAuthStandIn {
  readonly clientId = "stand-in.apps.example";
  readonly clientSecret = secret("client");
  /** What the user does on the consent page. */
  consent: "grant" | "deny" | "untickScopes" = "grant";
  /** If set, `redirect_uri` must be exactly one of these. */
  redirectUris: readonly string[] | undefined;
  private readonly codes = new Map<string, Consent>();
  private readonly scopesByRefreshToken = new Map<string, string>();
  private readonly accessTokens = new Map<string, { readonly scope: string; readonly expiresMs: number }>();

  readonly routes = new Hono()
    .get("/o/oauth2/v2/auth", (context) => this.authorize(context))
    .post("/token", async (context) => this.token(context, await formOf(context)))
    .post("/revoke", async (context) => {
      const token = (await formOf(context)).get("token") ?? context.req.query("token") ?? "";
      if (!this.accessTokens.has(token) && !this.scopesByRefreshToken.has(token)) {
        return context.json({ error: "invalid_token" }, 400);
      }
      this.revokeGrants();
      return context.json({});
    });

  expireAccessTokens(): void {
    this.accessTokens.clear();
  }

  /** Simulates that the user revoked the app, or that a grant in Google's testing mode expired after a week. */
  revokeGrants(): void {
    this.accessTokens.clear();
    this.scopesByRefreshToken.clear();
  }

  /** Undefined if the token is unknown or has expired. */
  scopesOf(accessToken: string): string[] | undefined {
    const token = this.accessTokens.get(accessToken);
    return token && token.expiresMs > Date.now() ? token.scope.split(" ") : undefined;
  }

  private authorize(context: Context): Response {
    const query = context.req.query();
    const { redirect_uri: redirectUri = "", scope, state, code_challenge: challenge } = query;
    // Google shows these errors on its own page, and never redirects the user back.
    if (query.client_id !== this.clientId) return context.text("Error 401: invalid_client", 401);
    if (!URL.canParse(redirectUri) || this.redirectUris?.includes(redirectUri) === false) {
      return context.text("Error 400: redirect_uri_mismatch", 400);
    }
    const badChallenge =
      challenge !== undefined && (query.code_challenge_method !== "S256" || !/^[\w-]{43}$/.test(challenge));
    if (query.response_type !== "code" || !scope || badChallenge) {
      return context.text("Error 400: invalid_request", 400);
    }
    const back = new URL(redirectUri);
    if (state !== undefined) back.searchParams.set("state", state);
    if (this.consent === "deny") back.searchParams.set("error", "access_denied");
    else {
      const code = secret("code");
      const givesRefreshToken =
        query.access_type === "offline" && (query.prompt === "consent" || this.scopesByRefreshToken.size === 0);
      this.codes.set(code, {
        redirectUri,
        challenge,
        scope: this.consent === "grant" ? scope : "openid",
        givesRefreshToken,
        expiresMs: Date.now() + CODE_LIFETIME_MS,
      });
      back.searchParams.set("code", code);
    }
    return context.redirect(back.href);
  }

  private token(context: Context, form: URLSearchParams): Response {
    if (form.get("client_id") !== this.clientId || form.get("client_secret") !== this.clientSecret) {
      return context.json({ error: "invalid_client" }, 401);
    }
    if (form.get("grant_type") === "refresh_token") {
      const scope = this.scopesByRefreshToken.get(form.get("refresh_token") ?? "");
      return scope
        ? context.json(this.issue(scope))
        : context.json({ error: "invalid_grant", error_description: "Token has been expired or revoked." }, 400);
    }
    if (form.get("grant_type") !== "authorization_code") return context.json({ error: "unsupported_grant_type" }, 400);
    const consent = this.codes.get(form.get("code") ?? "");
    this.codes.delete(form.get("code") ?? "");
    const verifier = form.get("code_verifier") ?? "";
    const passesPkce =
      consent?.challenge === undefined ||
      (/^[\w.~-]{43,128}$/.test(verifier) &&
        createHash("sha256").update(verifier).digest("base64url") === consent.challenge);
    const isLive = consent !== undefined && consent.expiresMs >= Date.now();
    if (!isLive || !passesPkce || consent.redirectUri !== form.get("redirect_uri")) {
      return context.json({ error: "invalid_grant" }, 400);
    }
    if (!consent.givesRefreshToken) return context.json(this.issue(consent.scope));
    const refreshToken = secret("refresh");
    this.scopesByRefreshToken.set(refreshToken, consent.scope);
    return context.json({ ...this.issue(consent.scope), refresh_token: refreshToken });
  }

  private issue(scope: string): Record<string, string | number> {
    const accessToken = secret("access");
    this.accessTokens.set(accessToken, { scope, expiresMs: Date.now() + 1000 * ACCESS_LIFETIME_S });
    return { access_token: accessToken, expires_in: ACCESS_LIFETIME_S, token_type: "Bearer", scope };
  }
}

async function formOf({ req }: Context): Promise<URLSearchParams> {
  return new URLSearchParams(
    req.header("content-type")?.startsWith("application/x-www-form-urlencoded") ? await req.text() : "",
  );
}
