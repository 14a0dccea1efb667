// An account's tokens. Only their hashes are stored.

import { LIMITS, SCOPES, type TokenInfo, utcText } from "../../sync/internal.js";
import type { Keys } from "../keys.js";
import type { Platform } from "../platform.js";
import { notFound, tooMany } from "../problem.js";

/** The id of a token or a session is the start of its hash. */
export const ID_LENGTH = 12;

type NewToken = TokenInfo & { readonly token: string };

export class Tokens {
  constructor(
    private readonly platform: Platform,
    private readonly keys: Keys,
  ) {}

  /** Undefined if the token has been revoked. */
  scopesOf(hash: string): string[] | undefined {
    const [row] = this.platform.sql.run<{ scopes: string }>("SELECT scopes FROM tokens WHERE hash = ?", hash);
    return row?.scopes.split(" ");
  }

  list(): TokenInfo[] {
    type Row = { hash: string; name: string; scopes: string; createdMs: number };
    const query = "SELECT hash, name, scopes, created_ms AS createdMs FROM tokens ORDER BY created_ms";
    return this.platform.sql.run<Row>(query).map(({ hash, name, scopes, createdMs }) => ({
      id: hash.slice(0, ID_LENGTH),
      name,
      scopes: scopes.split(" "),
      createdAt: utcText(createdMs),
    }));
  }

  create(userId: string, name: string, scopes: readonly string[]): NewToken {
    if (this.list().length >= LIMITS.tokens) throw tooMany("tokens", LIMITS.tokens);
    const inOrder = SCOPES.filter((scope) => scopes.includes(scope));
    return this.insert(userId, name, inOrder, false);
  }

  /** Replaces the token that the admin gave the user, which has every scope. Tokens that the user created stay valid. */
  reissueOwnerToken(userId: string): NewToken {
    this.platform.sql.run("DELETE FROM tokens WHERE given");
    return this.insert(userId, "owner", [...SCOPES], true);
  }

  /** The hash of that token. If it has been revoked, this makes another, which nobody is shown. */
  ownerHash(userId: string): string {
    const find = (): string | undefined =>
      this.platform.sql.run<{ hash: string }>("SELECT hash FROM tokens WHERE given")[0]?.hash;
    if (find() === undefined) this.reissueOwnerToken(userId);
    return find() as string;
  }

  revoke(id: string): void {
    const query = `DELETE FROM tokens WHERE substr(hash, 1, ${ID_LENGTH}) = ? RETURNING 1`;
    if (this.platform.sql.run(query, id).length === 0) throw notFound("token");
  }

  private insert(userId: string, name: string, scopes: string[], given: boolean): NewToken {
    const { hash, text } = this.keys.issue("token", userId);
    const nowMs = this.platform.now();
    const row = [hash, name, scopes.join(" "), Number(given), nowMs];
    this.platform.sql.run("INSERT INTO tokens (hash, name, scopes, given, created_ms) VALUES (?, ?, ?, ?, ?)", ...row);
    return { id: hash.slice(0, ID_LENGTH), name, scopes, createdAt: utcText(nowMs), token: text };
  }
}
