// What a user's token can ask of the account. The token and the input have been checked.

import type { ENDPOINTS, Operation, Output, ValidInput } from "../sync/internal.js";
import { dateAt, type Span, utcText } from "../sync/internal.js";
import { GoogleConsent } from "./destinations/google-fit/consent.js";
import { googleFitTotals } from "./destinations/google-fit/totals.js";
import { Outbox } from "./destinations/outbox.js";
import { requireAllowedUrl } from "./destinations/public-url.js";
import { exportLedger } from "./export/export.js";
import { breakdown } from "./ledger/breakdown.js";
import { pageOfIntervals } from "./ledger/pages.js";
import { ALL_TIME, spanOf } from "./ledger/range.js";
import type { Source } from "./ledger/sources.js";
import { totals } from "./ledger/totals.js";
import type { Parts } from "./parts.js";
import { invalidRequest, Problem } from "./problem.js";
import { upload } from "./upload.js";

export type UserOperation = {
  [Name in Operation]: (typeof ENDPOINTS)[Name]["access"] extends "admin" | "public" ? never : Name;
}[Operation];

export interface Caller {
  /** Of the bearer token or, for a browser, of its session. */
  readonly tokenHash: string;
  readonly isBrowser: boolean;
  /** Where browsers reach the Worker. */
  readonly publicUrl: string;
}

type Context = Parts & { readonly scopes: string[]; readonly caller: Caller };
type Handler<Name extends Operation> = (
  context: Context,
  input: ValidInput<Name>,
) => Output<Name> | Promise<Output<Name>>;

/** Steps that are yet to be taken cannot be deleted, so the tombstone ends now. */
function erase(
  { platform, sources, ledger, outbox }: Parts,
  from: readonly Source[],
  { start, end }: Span,
): Output<"deleteSteps"> {
  const span = { start, end: Math.min(end, platform.now()) };
  const erased = from.flatMap((source) => ledger.erase(source, span));
  outbox.addDays(() => ledger.affectedBy(erased, sources.all()));
  return { intervals: erased.reduce((sum, { count }) => sum + count, 0) };
}

export const OPERATIONS: { readonly [Name in UserOperation]: Handler<Name> } = {
  upload,

  steps({ user, sources, ledger }, { source, zone = user.zone, by, ...range }) {
    return totals(
      ledger,
      source === undefined ? sources.counted() : [sources.get(source)],
      spanOf(range, zone),
      by,
      zone,
    );
  },

  breakdown({ user, sources, ledger }, { zone = user.zone, by, ...range }) {
    return breakdown(ledger, sources.all(), spanOf(range, zone), by, zone);
  },

  today({ platform, user: { zone }, sources, ledger }) {
    const date = dateAt(platform.now(), zone);
    return {
      date,
      steps: totals(ledger, sources.counted(), spanOf({ from: date, to: date }, zone), "day", zone).total,
    };
  },

  intervals({ user, sources, ledger }, { source, zone = user.zone, limit, cursor, ...range }) {
    return pageOfIntervals(ledger, sources.oneOrAll(source), spanOf(range, zone), limit, cursor);
  },

  export: exportLedger,

  deleteSteps(parts, { source, zone = parts.user.zone, ...range }) {
    return parts.platform.sql.transaction(() => erase(parts, parts.sources.oneOrAll(source), spanOf(range, zone)));
  },

  sources({ sources, ledger }) {
    const listed = sources.all().map((source) => sources.statusOf(source, ledger.bounds(source)));
    return { sources: listed.filter(({ firstAt, heardAt }) => firstAt !== null || heardAt !== null) };
  },

  updateSource({ platform, sources, ledger, outbox }, { source: name, ...changes }) {
    const source = sources.get(name);
    platform.sql.transaction(() => {
      sources.update(source, changes);
      if ((changes.excluded ?? source.excluded) !== source.excluded) {
        outbox.addDays(() => ledger.affectedBy(ledger.extent([source]), sources.all()));
      }
    });
    return sources.statusOf(sources.get(name), ledger.bounds(source));
  },

  deleteSource(parts, { source: name }) {
    const source = parts.sources.get(name);
    return parts.platform.sql.transaction(() => {
      parts.sources.forgetHearing(source);
      return erase(parts, [source], ALL_TIME);
    });
  },

  account: ({ config, user, scopes, health }) => ({
    ...user,
    scopes,
    destinations: health.statuses(),
    simulated: config.simulated,
  }),

  updateAccount({ platform, user, sources, ledger, outbox }, { zone = user.zone, goal = user.goal }) {
    if (goal !== user.goal) platform.sql.run("UPDATE account SET goal = ?", goal);
    if (zone === user.zone) return {};
    platform.sql.transaction(() => {
      platform.sql.run("UPDATE account SET zone = ?", zone);
      // The dates that had steps in the old zone may have none in the new.
      for (const calendar of [outbox, new Outbox(platform, zone)]) {
        calendar.addDays(
          () => ledger.extent(sources.all()),
          (row) => row.byUserDays,
        );
      }
    });
    return {};
  },

  async deleteAccount({ platform, destinations, health }) {
    const farewells = health.statuses().map(({ id }) => destinations.remove(id));
    await platform.erase();
    await Promise.all(farewells);
    return {};
  },

  tokens: ({ tokens }) => ({ tokens: tokens.list() }),

  createToken: ({ user, tokens }, { name, scopes }) => tokens.create(user.id, name, scopes),

  revokeToken({ tokens }, { id }) {
    tokens.revoke(id);
    return {};
  },

  createSignInLink({ user, sessions, caller }, { readOnly }) {
    // A session that could sign itself in again would never expire, and a read-only one could shed its limit.
    if (caller.isBrowser) throw new Problem(403, "FORBIDDEN", 'This needs a token. Run "stepwire dashboard".');
    const { text, expiresMs } = sessions.createLink(user.id, caller.tokenHash, readOnly);
    // In the fragment, which is sent to no server and so is in no log.
    return { url: `${caller.publicUrl}/#sign-in=${text}`, expiresAt: utcText(expiresMs) };
  },

  sessions: ({ sessions, caller }) => ({ sessions: sessions.list(caller.tokenHash) }),

  endSession({ sessions }, { id }) {
    sessions.end(id);
    return {};
  },

  addDestination({ config, destinations, health }, { kind, history, ...settings }) {
    const host = "url" in settings ? requireAllowedUrl(settings.url, config).host : undefined;
    return health.statusOf(destinations.add({ kind, host, settings, history }));
  },

  connectGoogleFit: ({ platform, config, user, caller }, { history }) => ({
    url: new GoogleConsent(platform, config).begin(user.id, caller, history),
  }),

  googleFitSteps({ user, destinations }, { zone = user.zone, ...range }) {
    return googleFitTotals(destinations.contextOfKind("google-fit"), spanOf(range, zone), zone);
  },

  testDestination: async ({ destinations }, { id }) => ({ problem: (await destinations.test(id)) ?? null }),

  resendToDestination({ user, destinations, health }, { id, from, to, zone = user.zone }) {
    if ((from === undefined) !== (to === undefined)) {
      throw invalidRequest("from and to go together. Give both, or neither for the whole history.");
    }
    destinations.resend(id, from === undefined || to === undefined ? ALL_TIME : spanOf({ from, to }, zone));
    return health.statusOf(id);
  },

  async removeDestination({ destinations }, { id }) {
    await destinations.remove(id);
    return {};
  },
};
