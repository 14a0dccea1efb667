// Checks a webhook's URL, so that a user cannot make the Worker call hosts on its private network.

import type { Config } from "../config.js";
import { Problem } from "../problem.js";

/** Domain suffixes that are never public. */
const PRIVATE_ENDINGS = /\.(localhost|localdomain|local|internal|intranet|private|corp|home|lan|arpa)$/;

/** Returns the reason why the URL is not allowed, or undefined if it is allowed. */
export function checkUrl(
  { protocol, hostname, username, password }: URL,
  { allowPrivateDestinations }: Config,
): string | undefined {
  if (username || password) return "The URL must not contain a user name or password.";
  if (allowPrivateDestinations) return /^https?:$/.test(protocol) ? undefined : "The URL must be http or https.";
  // The URL parser turns every form of an IPv4 address into four numbers, so an address never ends in a name.
  const name = hostname.replace(/\.+$/, "");
  const isPublicName = /\.[a-z][a-z0-9-]*$/.test(name) && !PRIVATE_ENDINGS.test(name);
  if (protocol === "https:" && isPublicName) return undefined;
  return "The URL must be https, with a public host name. The Worker's administrator can allow others with ALLOW_PRIVATE_DESTINATIONS=true.";
}

export function requireAllowedUrl(text: string, config: Config): URL {
  const url = new URL(text);
  const reason = checkUrl(url, config);
  if (reason !== undefined) throw new Problem(422, "URL_NOT_ALLOWED", reason);
  return url;
}
