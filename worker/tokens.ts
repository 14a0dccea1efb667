// An account's tokens, of which only hashes are kept.

import { LIMITS, SCOPES, type TokenInfo, utcText } from "../sync/internal.js";
import type { Keys } from "./keys.js";
import type { Platform } from "./platform.js";
import { notFound, tooMany } from "./problem.js";

/** A token's id is the start of its hash, and so is a session's. */
export const ID_LENGTH = 12;

export type NewToken = TokenInfo & { readonly token: string };

export class Tokens {
  constructor(
    private readonly platform: Platform,
    private readonly keys: Keys,
  ) {}

  /** Undefined if the token has been revoked. */
  scopesOf(hash: string): string[] | undefined {
    return this.platform.sql
      .run<{ scopes: string }>("SELECT scopes FROM tokens WHERE hash = ?", hash)[0]
      ?.scopes.split(" ");
  }

  list(): TokenInfo[] {
    type Row = { hash: string; name: string; scopes: string; createdMs: number };
    const rows = this.platform.sql.run<Row>(
      "SELECT hash, name, scopes, created_ms AS createdMs FROM tokens ORDER BY created_ms",
    );
    return rows.map(({ hash, name, scopes, createdMs }) => ({
      id: hash.slice(0, ID_LENGTH),
      name,
      scopes: scopes.split(" "),
      createdAt: utcText(createdMs),
    }));
  }

  create(userId: string, name: string, scopes: readonly string[]): NewToken {
    if (this.list().length >= LIMITS.tokens) throw tooMany("tokens", LIMITS.tokens);
    return this.insert(
      userId,
      name,
      SCOPES.filter((scope) => scopes.includes(scope)),
      false,
    );
  }

  /** A token of every scope, in place of the one given before. Those that the user made stay. */
  give(userId: string): NewToken {
    this.platform.sql.run("DELETE FROM tokens WHERE given");
    return this.insert(userId, "owner", [...SCOPES], true);
  }

  revoke(id: string): void {
    if (
      this.platform.sql.run(`DELETE FROM tokens WHERE substr(hash, 1, ${ID_LENGTH}) = ? RETURNING 1`, id).length === 0
    ) {
      throw notFound("token");
    }
  }

  private insert(userId: string, name: string, scopes: string[], given: boolean): NewToken {
    const { hash, text } = this.keys.issue("token", userId);
    const nowMs = this.platform.now();
    this.platform.sql.run(
      "INSERT INTO tokens VALUES (?, ?, ?, ?, ?)",
      hash,
      name,
      scopes.join(" "),
      Number(given),
      nowMs,
    );
    return { id: hash.slice(0, ID_LENGTH), name, scopes, createdAt: utcText(nowMs), token: text };
  }
}
