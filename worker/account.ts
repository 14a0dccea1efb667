// One user's object: every way into it, and who may take which. It knows nothing of Durable Objects or of HTTP.

import { ENDPOINTS, type Output, type ValidInput, versionOf } from "../sync/internal.js";
import type { Config } from "./config.js";
import { quietEvent } from "./destinations/events.js";
import { GoogleConsent, staleConsent } from "./destinations/google-fit/consent.js";
import { type Caller, OPERATIONS, type UserOperation } from "./operations.js";
import { assembleParts, type Parts } from "./parts.js";
import type { Platform } from "./platform.js";
import { notFound, Problem, unauthorized } from "./problem.js";
import { RateLimit } from "./rate-limit.js";
import { staleLink } from "./sessions.js";
import { ACCOUNT_TABLES, openTables } from "./tables.js";
import { readUser, type User } from "./user.js";

export class Account {
  private readonly rateLimit = new RateLimit();
  private ringing = false;

  constructor(
    private readonly platform: Platform,
    private readonly config: Config,
  ) {}

  /** Resolves to the user's token. */
  async create({ id, zone }: Omit<User, "goal">): Promise<string> {
    openTables(this.platform.sql, ACCOUNT_TABLES);
    this.platform.sql.run("INSERT INTO account (id, zone) VALUES (?, ?)", id, zone);
    return this.reissueToken();
  }

  async reissueToken(): Promise<string> {
    const parts = this.open();
    if (parts === undefined) throw notFound("user");
    return this.platform.sql.transaction(() => parts.tokens.give(parts.user.id).token);
  }

  async perform<Name extends UserOperation>(
    name: Name,
    input: ValidInput<Name>,
    caller: Caller,
  ): Promise<Output<Name>> {
    const parts = this.open();
    const scopes = caller.isBrowser ? parts?.sessions.use(caller.tokenHash) : parts?.tokens.scopesOf(caller.tokenHash);
    if (parts === undefined || scopes === undefined) throw unauthorized();
    this.rateLimit.spend(this.platform.now());
    const { access } = ENDPOINTS[name];
    if (access !== "user" && !scopes.includes(access)) {
      throw new Problem(403, "FORBIDDEN", `This needs a token with the scope "${access}".`);
    }
    const output = await OPERATIONS[name]({ ...parts, scopes, caller }, input);
    // Even if nothing changed: this may be the retry of a request that was cut off before it set the alarm.
    await this.arm();
    return output;
  }

  /** Resolves to the session that the link is exchanged for. */
  async signIn(linkHash: string, browser: string): Promise<string> {
    const parts = this.open();
    if (parts === undefined) throw staleLink();
    return parts.sessions.redeem(parts.user.id, linkHash, browser);
  }

  async signOut(sessionHash: string): Promise<void> {
    this.open()?.sessions.forget(sessionHash);
  }

  async finishGoogleConsent(stateHash: string, code: string | undefined): Promise<void> {
    if (this.open() === undefined) throw staleConsent();
    const { grant, history } = await new GoogleConsent(this.platform, this.config).finish(stateHash, code);
    // The account may have been deleted while Google was asked.
    this.open()?.destinations.add({ kind: "google-fit", settings: grant, history });
    await this.arm();
  }

  async alarm(): Promise<void> {
    const parts = this.open();
    if (parts === undefined) return;
    this.ringing = true;
    try {
      this.platform.sql.transaction(() => {
        for (const source of parts.sources.takeNewlyQuiet()) parts.outbox.addEvent(quietEvent(source));
      });
      await parts.relay.run();
    } finally {
      this.ringing = false;
      // The platform gives up on an alarm that keeps throwing.
      await this.arm();
    }
  }

  private async arm(): Promise<void> {
    // An alarm that is running arms the next when it ends.
    const parts = this.ringing ? undefined : this.open();
    if (parts === undefined) return;
    const dueMs = Math.min(parts.outbox.nextDueMs(), parts.sources.nextQuietMs());
    if (Number.isFinite(dueMs)) await this.platform.wakeBy(Math.max(dueMs, this.platform.now()));
  }

  /** Undefined if there is no account here. Every entry starts with this, since the object may have just woken under a newer version. */
  private open(): Parts | undefined {
    const { sql } = this.platform;
    const version = versionOf(sql);
    if (version === 0) return undefined;
    if (version !== ACCOUNT_TABLES.length) openTables(sql, ACCOUNT_TABLES);
    const user = readUser(sql);
    return user && assembleParts(this.platform, this.config, user);
  }
}
