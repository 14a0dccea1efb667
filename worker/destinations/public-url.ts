// Checks a webhook's URL, so that a user cannot make the Worker call hosts on its private network.

import { isPublicName } from "../../sync/internal.js";
import type { Config } from "../config.js";
import { Problem } from "../problem.js";

/** Returns the reason why the URL is not allowed, or undefined if it is allowed. */
export function checkUrl(
  { protocol, hostname, username, password }: URL,
  { allowPrivateDestinations }: Config,
): string | undefined {
  if (username || password) return "The URL must not contain a user name or password.";
  if (allowPrivateDestinations) return /^https?:$/.test(protocol) ? undefined : "The URL must be http or https.";
  if (protocol === "https:" && isPublicName(hostname)) return undefined;
  return "The URL must be https, with a public host name. The Worker's administrator can allow others with ALLOW_PRIVATE_DESTINATIONS=true.";
}

export function requireAllowedUrl(text: string, config: Config): URL {
  const url = new URL(text);
  const reason = checkUrl(url, config);
  if (reason !== undefined) throw new Problem(422, "URL_NOT_ALLOWED", reason);
  return url;
}
