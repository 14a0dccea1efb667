// Who can reach an address, as far as its text tells.

/** Domain suffixes that are never public. */
const PRIVATE_ENDINGS = /\.(localhost|localdomain|local|internal|intranet|private|corp|home|lan|arpa)$/;

export function isOnThisMachine(url: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(new URL(url).hostname);
}

/** False for every IP address. The URL parser turns each form of IPv4 into four numbers, so none ends in a name. */
export function isPublicName(hostname: string): boolean {
  const name = hostname.replace(/\.+$/, "");
  return /\.[a-z][a-z0-9-]*$/.test(name) && !PRIVATE_ENDINGS.test(name);
}
