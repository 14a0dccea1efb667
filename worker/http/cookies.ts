// The session cookie, and the check that a request with that cookie comes from the dashboard itself.

import type { Context } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { SESSION_LIFETIME_MS } from "../account/sessions.js";
import type { Config } from "../config.js";
import type { Credential } from "../keys.js";
import { Problem } from "../problem.js";

/** Another origin cannot send this without a preflight, and the Worker allows no preflight. */
export const PAGE_HEADER = "x-stepwire-page";

/** The first match is used, because a browser's User-Agent often also has names from later in this list. */
const BROWSERS = { Edge: /Edg/, Opera: /OPR\//, Firefox: /Firefox|FxiOS/, Chrome: /Chrom|CriOS/, Safari: /Safari/ };
const SYSTEMS = {
  iPhone: /iPhone/,
  iPad: /iPad/,
  Android: /Android/,
  macOS: /Mac/,
  Windows: /Windows/,
  Linux: /Linux/,
};

function cookieOf({ req }: Context, { publicUrl }: Config) {
  const { protocol, port } = new URL(publicUrl ?? req.url);
  const secure = protocol === "https:";
  // The port is in the name because all ports of a host share cookies, and one machine may run several Workers.
  const name = `${secure ? "__Host-" : ""}stepwire${port && `-${port}`}`;
  return { name, options: { secure, httpOnly: true, sameSite: "Strict", path: secure ? "/" : "/v1" } } as const;
}

/** SameSite is not enough: another port of this host, and another Worker of this subdomain, are the same site. */
export function requireOwnPage({ req }: Context): void {
  // "none" means that the user started the request, as when retrying a download. Over plain http the header is absent.
  const isFromHere = ["same-origin", "none", undefined].includes(req.header("sec-fetch-site"));
  const onlyReads = req.method === "GET" || req.method === "HEAD";
  if (isFromHere && (onlyReads || req.header(PAGE_HEADER) !== undefined)) return;
  throw new Problem(403, "CROSS_SITE", "A session works only from the dashboard's own page. Elsewhere, use a token.");
}

export function sessionOf(context: Context, config: Config): Credential | undefined {
  const session = config.keys.verify("session", getCookie(context, cookieOf(context, config).name) ?? "");
  if (session !== undefined) requireOwnPage(context);
  return session;
}

export function setSessionCookie(context: Context, config: Config, session: string): void {
  const { name, options } = cookieOf(context, config);
  setCookie(context, name, session, { ...options, maxAge: SESSION_LIFETIME_MS / 1000 });
}

export function clearSessionCookie(context: Context, config: Config): void {
  const { name, options } = cookieOf(context, config);
  deleteCookie(context, name, options);
}

/** Such as "Firefox on Android". It is enough to tell browsers apart, and contains no text from the request. */
export function browserName({ req }: Context): string {
  const agent = req.header("user-agent") ?? "";
  const [browser = "A browser", system] = [BROWSERS, SYSTEMS].map(
    (names) => Object.entries(names).find(([, pattern]) => pattern.test(agent))?.[0],
  );
  return system ? `${browser} on ${system}` : browser;
}
