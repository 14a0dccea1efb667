// One user: tokens, ledger and destinations. It knows nothing of Durable Objects or of HTTP.

import type { AccountStatus, Receipt, Steps, StepsQuery, Today, Upload } from "../sync/api.js";
import { dateAt } from "../sync/days.js";
import type { Config } from "./config.js";
import { GoogleConsent, staleConsent } from "./destinations/google-fit/consent.js";
import { Outbox } from "./destinations/outbox.js";
import { Relay } from "./destinations/relay.js";
import { admit, type Entry } from "./ledger/admit.js";
import { Ledger } from "./ledger/ledger.js";
import { totals } from "./ledger/totals.js";
import type { Platform, Sql } from "./platform.js";
import { Problem, unauthorized } from "./problem.js";
import { migrate, versionOf } from "./tables.js";

const SCOPES = ["upload", "read", "manage"] as const;
type Scope = (typeof SCOPES)[number];

interface User {
  readonly id: string;
  readonly zone: string;
}

/** Methods that take a `tokenHash` refuse one that is not this user's, or lacks the scope. */
export class Account {
  private readonly sql: Sql;
  private readonly ledger: Ledger;
  private readonly outbox: Outbox;
  private readonly relay: Relay;
  private opened: User | undefined;

  constructor(
    private readonly platform: Platform,
    private readonly config: Config,
  ) {
    this.sql = platform.sql;
    this.ledger = new Ledger(this.sql);
    this.outbox = new Outbox(this.sql);
    this.relay = new Relay(platform, config, this.ledger, this.outbox);
  }

  async create({ id, zone }: User, tokenHash: string): Promise<void> {
    migrate(this.sql);
    this.sql.transaction(() => {
      this.sql.run("INSERT INTO account VALUES (?, ?)", id, zone);
      this.sql.run("INSERT INTO tokens VALUES (?, ?, ?)", tokenHash, SCOPES.join(" "), this.platform.now());
    });
  }

  async upload(tokenHash: string, { source, intervals }: Upload): Promise<Receipt> {
    this.authorize(tokenHash, "upload");
    const entries: Entry[] = [];
    const refused: Receipt["refused"] = [];
    for (const [index, interval] of intervals.entries()) {
      const verdict = admit(interval, this.platform.now());
      if ("code" in verdict) refused.push({ index, ...verdict });
      else entries.push(verdict);
    }
    const changed = this.sql.transaction(() => {
      const spans = this.ledger.record(source, entries);
      if (spans.length > 0 && this.outbox.hasDestinations) this.outbox.add(this.ledger.affectedBy(spans));
      return spans.length > 0;
    });
    if (changed) await this.relay.arm();
    return { accepted: entries.length, refused };
  }

  async steps(tokenHash: string, query: StepsQuery): Promise<Steps> {
    return totals(this.ledger, query, this.authorize(tokenHash, "read").zone);
  }

  async today(tokenHash: string): Promise<Today> {
    const { zone } = this.authorize(tokenHash, "read");
    const date = dateAt(this.platform.now(), zone);
    return { date, steps: totals(this.ledger, { from: date, to: date }, zone).total };
  }

  async status(tokenHash: string): Promise<AccountStatus> {
    return { ...this.authorize(tokenHash, "read"), destinations: this.outbox.status() };
  }

  async beginGoogleConsent(tokenHash: string, redirectUri: string): Promise<string> {
    const { id } = this.authorize(tokenHash, "manage");
    return new GoogleConsent(this.platform, this.config).begin(id, redirectUri);
  }

  async finishGoogleConsent(stateHash: string, code: string | undefined): Promise<void> {
    if (this.user() === undefined) throw staleConsent();
    const grant = await new GoogleConsent(this.platform, this.config).finish(stateHash, code);
    const sealed = await this.config.keys.seal(grant);
    this.sql.transaction(() => this.outbox.replace("google-fit", sealed, this.ledger.extent()));
    await this.relay.arm();
  }

  async alarm(): Promise<void> {
    if (this.user() !== undefined) await this.relay.run();
  }

  /** Every entry goes through here, since the object may have just woken, under a newer version. */
  private user(): User | undefined {
    if (this.opened === undefined && versionOf(this.sql) > 0) {
      migrate(this.sql);
      [this.opened] = this.sql.run<User>("SELECT id, zone FROM account");
    }
    return this.opened;
  }

  private authorize(tokenHash: string, scope: Scope): User {
    const user = this.user();
    const [token] = user ? this.sql.run<{ scopes: string }>("SELECT scopes FROM tokens WHERE hash = ?", tokenHash) : [];
    if (user === undefined || token === undefined) throw unauthorized();
    if (!token.scopes.split(" ").includes(scope)) {
      throw new Problem(403, "FORBIDDEN", `This needs a token with the scope "${scope}".`);
    }
    return user;
  }
}

/** What the routes may ask of an account. */
export type AccountApi = Omit<Account, "alarm">;
