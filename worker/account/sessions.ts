// Browser sessions, and the sign-in links that create them. Only hashes are stored.
//
// Both belong to the token that created the link, and every lookup joins that token's row. So neither
// has more rights than the token, and both stop working when the token is revoked, reissued or deleted.

import { DAY_MS, HOUR_MS, LIMITS, MINUTE_MS, type Output, utcText } from "../../sync/internal.js";
import type { Keys } from "../keys.js";
import type { Platform } from "../platform.js";
import { notFound, Problem } from "../problem.js";
import { ID_LENGTH } from "./tokens.js";

const LINK_LIFETIME_MS = 10 * MINUTE_MS;
const IDLE_LIFETIME_MS = 30 * DAY_MS;
export const SESSION_LIFETIME_MS = 180 * DAY_MS;
/** Recording every use would write a billed row for each request. */
const RECORD_USE_EVERY_MS = HOUR_MS;

const LIVE = "sessions JOIN tokens ON tokens.hash = token WHERE expires_ms > ?";

interface Parent {
  readonly token: string;
  readonly readOnly: number;
}

export function staleLink(): Problem {
  const detail =
    'This link has been used, has expired, or is not from this Worker. "stepwire dashboard" prints a new one.';
  return new Problem(400, "STALE_LINK", detail);
}

export class Sessions {
  constructor(
    private readonly platform: Platform,
    private readonly keys: Keys,
  ) {}

  createLink(userId: string, tokenHash: string, readOnly: boolean, publicUrl: string): Output<"createSignInLink"> {
    const { text, expiresMs } = this.insert("link", userId, { token: tokenHash, readOnly: Number(readOnly) }, null);
    // The secret is in the fragment, which browsers do not send, so it appears in no server's log.
    return { url: `${publicUrl}/#sign-in=${text}`, expiresAt: utcText(expiresMs) };
  }

  /** The hash of the token that a live session belongs to. */
  tokenOf(sessionHash: string): string {
    return (this.platform.sql.run<Parent>("SELECT token FROM sessions WHERE hash = ?", sessionHash)[0] as Parent).token;
  }

  /** Uses up the link, and returns the new session's secret. */
  redeem(userId: string, linkHash: string, browser: string): string {
    const { sql } = this.platform;
    const query = `SELECT token, read_only AS readOnly FROM ${LIVE} AND sessions.hash = ?`;
    const [link] = sql.run<Parent>(query, this.platform.now(), linkHash);
    if (link === undefined) throw staleLink();
    return sql.transaction(() => {
      this.remove(linkHash);
      return this.insert("session", userId, link, browser).text;
    });
  }

  /** Returns the session's scopes, or undefined if it has ended. Each use extends the session. */
  use(hash: string): string[] | undefined {
    const { sql } = this.platform;
    const nowMs = this.platform.now();
    const query = `SELECT scopes, read_only AS readOnly, used_ms AS usedMs FROM ${LIVE} AND sessions.hash = ?`;
    const [row] = sql.run<{ scopes: string; readOnly: number; usedMs: number }>(query, nowMs, hash);
    if (row === undefined) return undefined;
    if (nowMs - row.usedMs >= RECORD_USE_EVERY_MS) {
      const update = "UPDATE sessions SET used_ms = ?, expires_ms = MIN(?, created_ms + ?) WHERE hash = ?";
      sql.run(update, nowMs, nowMs + IDLE_LIFETIME_MS, SESSION_LIFETIME_MS, hash);
    }
    return row.scopes.split(" ").filter((scope) => scope === "read" || (scope === "manage" && !row.readOnly));
  }

  list(callerHash: string): Output<"sessions">["sessions"] {
    const rows = this.platform.sql.run<Parent & { hash: string; browser: string; createdMs: number; usedMs: number }>(
      `SELECT sessions.hash, token, browser, sessions.created_ms AS createdMs, used_ms AS usedMs
       FROM ${LIVE} AND kind = 'session' ORDER BY sessions.created_ms`,
      this.platform.now(),
    );
    return rows.map(({ hash, token, browser, createdMs, usedMs }) => ({
      id: hash.slice(0, ID_LENGTH),
      tokenId: token.slice(0, ID_LENGTH),
      browser,
      createdAt: utcText(createdMs),
      usedAt: utcText(usedMs),
      current: hash === callerHash,
    }));
  }

  end(id: string): void {
    const query = `DELETE FROM sessions WHERE substr(hash, 1, ${ID_LENGTH}) = ? RETURNING 1`;
    if (this.platform.sql.run(query, id).length === 0) throw notFound("session");
  }

  remove(hash: string): void {
    this.platform.sql.run("DELETE FROM sessions WHERE hash = ?", hash);
  }

  private insert(kind: "link" | "session", userId: string, { token, readOnly }: Parent, browser: string | null) {
    const { sql } = this.platform;
    const nowMs = this.platform.now();
    const expiresMs = nowMs + (kind === "link" ? LINK_LIFETIME_MS : IDLE_LIFETIME_MS);
    const { hash, text } = this.keys.issue(kind, userId);
    sql.run("DELETE FROM sessions WHERE expires_ms <= ? OR token NOT IN (SELECT hash FROM tokens)", nowMs);
    // Only this token's own rows are evicted, so that a read-only token cannot sign other browsers out.
    const evict = `DELETE FROM sessions WHERE hash IN (SELECT hash FROM sessions WHERE token = ? AND kind = ?
      ORDER BY used_ms DESC LIMIT -1 OFFSET ${LIMITS.sessionsPerToken - 1})`;
    sql.run(evict, token, kind);
    const row = [hash, kind, token, readOnly, browser, nowMs, nowMs, expiresMs];
    sql.run("INSERT INTO sessions VALUES (?, ?, ?, ?, ?, ?, ?, ?)", ...row);
    return { text, expiresMs };
  }
}
