// A user must not be able to make the Worker call the network that it stands in.

import type { Config } from "../config.js";
import { Problem } from "../problem.js";

/** Endings that no public name has. */
const PRIVATE_ENDINGS = /\.(localhost|localdomain|local|internal|intranet|private|corp|home|lan|arpa)$/;

/** Why the URL may not be used, if it may not. */
export function objectionTo(
  { protocol, hostname, username, password }: URL,
  { allowPrivateDestinations }: Config,
): string | undefined {
  if (username || password) return "The URL must not hold a name or password.";
  if (allowPrivateDestinations) return /^https?:$/.test(protocol) ? undefined : "The URL must be http or https.";
  // The parser has already turned every spelling of an IPv4 address into four numbers.
  const name = hostname.replace(/\.+$/, "");
  const isPublicName = /\.[a-z][a-z0-9-]*$/.test(name) && !PRIVATE_ENDINGS.test(name);
  if (protocol === "https:" && isPublicName) return undefined;
  return "The URL must be https, with a public host name. Whoever runs the Worker can allow others with ALLOW_PRIVATE_DESTINATIONS.";
}

export function requireAllowedUrl(text: string, config: Config): URL {
  const url = new URL(text);
  const objection = objectionTo(url, config);
  if (objection !== undefined) throw new Problem(422, "URL_NOT_ALLOWED", objection);
  return url;
}
