import { Keys } from "./keys.js";
import { Problem } from "./problem.js";

const SECRET_LENGTH_MIN = 24;

export interface Variables {
  readonly ADMIN_TOKEN?: string;
  /** Signs tokens and encrypts destinations' secrets. Changing it ends every token and grant. */
  readonly SECRET_KEY?: string;
  readonly GOOGLE_CLIENT_ID?: string;
  readonly GOOGLE_CLIENT_SECRET?: string;
  /** Replaces all of Google's hosts, for a stand-in. */
  readonly GOOGLE_BASE_URL?: string;
}

export interface GoogleClient {
  readonly clientId: string;
  readonly clientSecret: string;
  readonly baseUrl: string | undefined;
}

export interface Config {
  readonly adminToken: string;
  readonly keys: Keys;
  readonly google: GoogleClient | undefined;
}

export function readConfig(variables: Variables): Config {
  const {
    ADMIN_TOKEN: adminToken = "",
    SECRET_KEY: secretKey = "",
    GOOGLE_CLIENT_ID: clientId,
    GOOGLE_CLIENT_SECRET: clientSecret,
  } = variables;
  const unset = Object.entries({ ADMIN_TOKEN: adminToken, SECRET_KEY: secretKey }).flatMap(([name, value]) =>
    value.length < SECRET_LENGTH_MIN ? name : [],
  );
  if (unset.length > 0) {
    const commands = unset.map((name) => `"wrangler secret put ${name}"`).join(" and ");
    throw new Problem(
      503,
      "NOT_CONFIGURED",
      `This Worker is not set up. Run ${commands}, giving at least ${SECRET_LENGTH_MIN} random characters.`,
    );
  }
  const google =
    clientId && clientSecret
      ? { clientId, clientSecret, baseUrl: variables.GOOGLE_BASE_URL?.replace(/\/+$/, "") || undefined }
      : undefined;
  return { adminToken, keys: new Keys(secretKey), google };
}
