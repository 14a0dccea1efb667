import { Keys } from "./keys.js";
import { Problem } from "./problem.js";

const SECRET_LENGTH_MIN = 24;

export interface Variables {
  readonly ADMIN_TOKEN?: string;
  /** Signs tokens and encrypts destinations' secrets. Changing it invalidates every token and every destination's settings. */
  readonly SECRET_KEY?: string;
  readonly GOOGLE_CLIENT_ID?: string;
  readonly GOOGLE_CLIENT_SECRET?: string;
  /** Where browsers reach the Worker, if it is behind a proxy. */
  readonly PUBLIC_URL?: string;
  /** "true" lets webhooks use http, and go to addresses that are not public. */
  readonly ALLOW_PRIVATE_DESTINATIONS?: string | boolean;
  /** What is simulated, if anything is. The dashboard shows it above every page. */
  readonly SIMULATED?: string;
  /** These point the Worker at a stand-in instead of the real service. */
  readonly GOOGLE_BASE_URL?: string;
  readonly INTERVALS_ICU_BASE_URL?: string;
}

export interface GoogleClient {
  readonly clientId: string;
  readonly clientSecret: string;
  readonly baseUrl: string | undefined;
}

export interface Config {
  readonly adminToken: string;
  readonly keys: Keys;
  readonly publicUrl: string | undefined;
  readonly allowPrivateDestinations: boolean;
  readonly simulated: string | undefined;
  readonly google: GoogleClient | undefined;
  readonly intervalsIcuUrl: string;
}

function baseUrl(variable: string | undefined): string | undefined {
  return variable?.replace(/\/+$/, "") || undefined;
}

export function readConfig(variables: Variables): Config {
  const { ADMIN_TOKEN = "", SECRET_KEY = "" } = variables;
  const { GOOGLE_CLIENT_ID: clientId, GOOGLE_CLIENT_SECRET: clientSecret } = variables;
  const unset = Object.entries({ ADMIN_TOKEN, SECRET_KEY }).filter(([, value]) => value.length < SECRET_LENGTH_MIN);
  if (unset.length > 0) {
    // The dashboard looks for these names in the message, to tell which secrets to ask for.
    const commands = unset.map(([name]) => `"wrangler secret put ${name}"`).join(" and ");
    const detail = `This Worker is not set up. Open its address in a browser, or run ${commands}, giving at least ${SECRET_LENGTH_MIN} random characters.`;
    throw new Problem(503, "NOT_CONFIGURED", detail);
  }
  return {
    adminToken: ADMIN_TOKEN,
    keys: new Keys(SECRET_KEY),
    publicUrl: baseUrl(variables.PUBLIC_URL),
    allowPrivateDestinations: String(variables.ALLOW_PRIVATE_DESTINATIONS) === "true",
    simulated: variables.SIMULATED || undefined,
    google:
      clientId && clientSecret ? { clientId, clientSecret, baseUrl: baseUrl(variables.GOOGLE_BASE_URL) } : undefined,
    intervalsIcuUrl: baseUrl(variables.INTERVALS_ICU_BASE_URL) ?? "https://intervals.icu",
  };
}
