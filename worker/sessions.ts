// Browsers that are signed in, and the links that sign them in. Only hashes are kept.
//
// Both hang on the token that asked for the link, and are looked up through it. So neither can do
// more than that token, nor last longer, however the token comes to an end.

import type { Output } from "../sync/internal.js";
import { DAY_MS, HOUR_MS, LIMITS, MINUTE_MS, utcText } from "../sync/internal.js";
import type { Keys } from "./keys.js";
import type { Platform } from "./platform.js";
import { notFound, Problem } from "./problem.js";
import { ID_LENGTH } from "./tokens.js";

const LINK_LIFETIME_MS = 10 * MINUTE_MS;
const IDLE_LIFETIME_MS = 30 * DAY_MS;
export const SESSION_LIFETIME_MS = 180 * DAY_MS;
/** Noting every request would be a row written for each. */
const USE_NOTED_EVERY_MS = HOUR_MS;

const LIVE = "sessions JOIN tokens ON tokens.hash = token WHERE expires_ms > ?";

interface Held {
  readonly token: string;
  readonly readOnly: number;
}

export function staleLink(): Problem {
  return new Problem(
    400,
    "STALE_LINK",
    'This link has been used, has expired, or is not from this Worker. "stepwire dashboard" prints a new one.',
  );
}

export class Sessions {
  constructor(
    private readonly platform: Platform,
    private readonly keys: Keys,
  ) {}

  createLink(userId: string, tokenHash: string, readOnly: boolean): { text: string; expiresMs: number } {
    return this.insert("link", userId, { token: tokenHash, readOnly: Number(readOnly) }, null);
  }

  /** Spends the link, and returns what the browser is to keep. */
  redeem(userId: string, linkHash: string, browser: string): string {
    const { sql } = this.platform;
    const [link] = sql.run<Held>(
      `SELECT token, read_only AS readOnly FROM ${LIVE} AND sessions.hash = ?`,
      ...[this.platform.now(), linkHash],
    );
    if (link === undefined) throw staleLink();
    return sql.transaction(() => {
      this.forget(linkHash);
      return this.insert("session", userId, link, browser).text;
    });
  }

  /** What the session may do, or undefined if it has ended. Using it keeps it alive. */
  use(hash: string): string[] | undefined {
    const { sql } = this.platform;
    const nowMs = this.platform.now();
    const [row] = sql.run<{ scopes: string; readOnly: number; usedMs: number }>(
      `SELECT scopes, read_only AS readOnly, used_ms AS usedMs FROM ${LIVE} AND sessions.hash = ?`,
      ...[nowMs, hash],
    );
    if (row === undefined) return undefined;
    if (nowMs - row.usedMs >= USE_NOTED_EVERY_MS) {
      sql.run(
        "UPDATE sessions SET used_ms = ?, expires_ms = MIN(?, created_ms + ?) WHERE hash = ?",
        ...[nowMs, nowMs + IDLE_LIFETIME_MS, SESSION_LIFETIME_MS, hash],
      );
    }
    return row.scopes.split(" ").filter((scope) => scope === "read" || (scope === "manage" && !row.readOnly));
  }

  list(askingHash: string): Output<"sessions">["sessions"] {
    const rows = this.platform.sql.run<Held & { hash: string; browser: string; createdMs: number; usedMs: number }>(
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
      current: hash === askingHash,
    }));
  }

  end(id: string): void {
    const query = `DELETE FROM sessions WHERE substr(hash, 1, ${ID_LENGTH}) = ? RETURNING 1`;
    if (this.platform.sql.run(query, id).length === 0) throw notFound("session");
  }

  forget(hash: string): void {
    this.platform.sql.run("DELETE FROM sessions WHERE hash = ?", hash);
  }

  private insert(
    kind: "link" | "session",
    userId: string,
    { token, readOnly }: Held,
    browser: string | null,
  ): { text: string; expiresMs: number } {
    const { sql } = this.platform;
    const nowMs = this.platform.now();
    const expiresMs = nowMs + (kind === "link" ? LINK_LIFETIME_MS : IDLE_LIFETIME_MS);
    const { hash, text } = this.keys.issue(kind, userId);
    sql.run("DELETE FROM sessions WHERE expires_ms <= ? OR token NOT IN (SELECT hash FROM tokens)", nowMs);
    // Room is made among the token's own, so that a token which can only read signs nobody else out.
    sql.run(
      `DELETE FROM sessions WHERE hash IN (SELECT hash FROM sessions WHERE token = ? AND kind = ?
         ORDER BY used_ms DESC LIMIT -1 OFFSET ${LIMITS.sessionsPerToken - 1})`,
      ...[token, kind],
    );
    sql.run(
      "INSERT INTO sessions VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
      ...[hash, kind, token, readOnly, browser, nowMs, nowMs, expiresMs],
    );
    return { text, expiresMs };
  }
}
