// One handler for each operation that takes a user's token. The token and the input have already been checked.

import {
  dateAt,
  type ENDPOINTS,
  type Operation,
  type Output,
  type ValidInput,
  withGoalEnded,
} from "../../sync/internal.js";
import type { Relay } from "../delivery/relay.js";
import { googleFitTotals } from "../destinations/google-fit/totals.js";
import { requireAllowedUrl } from "../destinations/public-url.js";
import { healthAutoExportFeed, healthConnectWebhookFeed, plainFeed } from "../feeds/operations.js";
import { feedProblems } from "../feeds/problems.js";
import { GoogleConsent } from "../google/consent.js";
import {
  connectGoogleHealth,
  disconnectGoogleHealth,
  googleHealth,
  pullGoogleHealth,
  revokeGrant,
} from "../google-health/operations.js";
import { breakdown } from "../ledger/breakdown.js";
import { prepareSnapshots } from "../ledger/chains.js";
import { exportLedger } from "../ledger/export.js";
import { affectedSpans } from "../ledger/overlaps.js";
import { pageOfIntervals } from "../ledger/pages.js";
import { previewZone } from "../ledger/previews.js";
import { ALL_TIME, spanOf } from "../ledger/range.js";
import { withDefaultColour } from "../ledger/sources.js";
import { addTombstones, pageOfTombstones } from "../ledger/tombstones.js";
import { totals } from "../ledger/totals.js";
import { invalidRequest, Problem } from "../problem.js";
import { setStepsByHand } from "./by-hand.js";
import { agentSources } from "./checkpoints.js";
import type { AccountContext } from "./context.js";
import { deleteSource, deleteSteps, previewDeletion } from "./deletion.js";
import { upload } from "./upload.js";

export type UserOperation = {
  [Name in Operation]: (typeof ENDPOINTS)[Name]["access"] extends "admin" | "public" ? never : Name;
}[Operation];

export interface Caller {
  /** The hash of the bearer token or, for a browser, of its session. */
  readonly tokenHash: string;
  readonly isBrowser: boolean;
  /** Where browsers reach the Worker. */
  readonly publicUrl: string;
}

type Context = AccountContext & { readonly scopes: string[]; readonly caller: Caller; readonly relay: Relay };
type Handler<Name extends Operation> = (
  context: Context,
  input: ValidInput<Name>,
) => Output<Name> | Promise<Output<Name>>;

export const OPERATIONS: { readonly [Name in UserOperation]: Handler<Name> } = {
  upload,
  healthAutoExportFeed,
  healthConnectWebhookFeed,
  plainFeed,
  setStepsByHand,

  steps({ user, sources, ledger }, { source, zone = user.zone, by, ...range }) {
    const chosen = source === undefined ? sources.counted() : [sources.get(source)];
    return totals(ledger, chosen, spanOf(range, zone), by, zone);
  },

  breakdown({ user, sources, ledger }, { zone = user.zone, by, ...range }) {
    return breakdown(ledger, sources.all(), spanOf(range, zone), by, zone);
  },

  today({ platform, user: { zone }, sources, ledger }) {
    const date = dateAt(platform.now(), zone);
    const { total } = totals(ledger, sources.counted(), spanOf({ from: date, to: date }, zone), "day", zone);
    return { date, steps: total };
  },

  intervals({ user, sources, ledger }, { source, zone = user.zone, limit, cursor, ...range }) {
    return pageOfIntervals(ledger, sources.oneOrAll(source), spanOf(range, zone), limit, cursor);
  },

  export({ platform, user, sources, ledger }, { zone = user.zone, ...query }) {
    return exportLedger(ledger, sources, { ...query, zone }, platform.now());
  },

  deleteSteps,

  previewDeletion,

  tombstones: ({ platform }, { cursor }) => pageOfTombstones(platform.sql, cursor),

  addTombstones: ({ platform, sources }, { tombstones }) => addTombstones(platform, sources, tombstones),

  sources({ platform, sources, ledger }, { colours }) {
    const all = colours === "all" ? sources.all().map(withDefaultColour) : sources.all();
    const listed = all.map((source) => sources.statusOf(source, ledger.bounds(source)));
    const problems = feedProblems(platform);
    return {
      sources: listed.filter(({ firstAt, heardAt }) => firstAt !== null || heardAt !== null),
      ...(problems.length > 0 && { feedProblems: problems }),
    };
  },

  agentSources,
  checkpoints: (context) => ({ sources: agentSources(context).sources }),

  updateSource({ platform, sources, ledger, outbox }, { source: name, ...changes }) {
    const source = sources.get(name);
    platform.sql.transaction(() => {
      sources.update(source, changes);
      if ((changes.excluded ?? source.excluded) !== source.excluded) {
        prepareSnapshots(ledger, () => sources.counted(), ledger.daySpans(sources.counted()));
        outbox.queueDays(
          () => affectedSpans(ledger, sources.all(), ledger.daySpans([source])),
          ({ kind }) => kind !== source.origin,
        );
      }
    });
    return sources.statusOf(sources.get(name), ledger.bounds(source));
  },

  deleteSource,

  googleHealth,
  connectGoogleHealth,
  pullGoogleHealth,
  disconnectGoogleHealth,

  account: ({ config, user, scopes, health, googleHealth }) => ({
    ...user,
    scopes,
    destinations: health.statuses(),
    googleHealth: googleHealth.status(),
    simulated: config.simulated,
    publicUrl: config.publicUrl,
  }),

  updateAccount({ platform, user, sources, destinations }, { zone = user.zone, goal = user.goal, pastGoals }) {
    if (goal !== user.goal || pastGoals) {
      // A goal that is set before any steps have come is also for the history that is imported later.
      const ended = sources.all().length === 0 ? [] : withGoalEnded(user, dateAt(platform.now(), zone));
      const inOrder = (pastGoals ?? ended).toSorted((a, b) => a.until.localeCompare(b.until));
      platform.sql.run("UPDATE account SET goal = ?, past_goals = ?", goal, JSON.stringify(inOrder));
    }
    if (zone === user.zone) return {};
    platform.sql.transaction(() => {
      platform.sql.run("UPDATE account SET zone = ?", zone);
      destinations.followZone(zone);
    });
    return {};
  },

  previewZone: ({ user, sources, ledger }, { zone }) => previewZone(ledger, sources.counted(), user.zone, zone),

  async deleteAccount(context) {
    const { platform, destinations, health, googleHealth } = context;
    const removals = health.statuses().map(({ id }) => destinations.remove(id));
    const revocation = revokeGrant(context, googleHealth.get());
    await platform.erase();
    await Promise.all([...removals, revocation]);
    return {};
  },

  tokens: ({ tokens }) => ({ tokens: tokens.list() }),

  createToken: ({ user, tokens }, { name, scopes }) => tokens.create(user.id, name, scopes),

  revokeToken({ tokens }, { id }) {
    tokens.revoke(id);
    return {};
  },

  createSignInLink({ user, sessions, caller }, { readOnly }) {
    // Otherwise a session could renew itself for ever, and a read-only session could get a link with more rights.
    if (caller.isBrowser) throw new Problem(403, "FORBIDDEN", 'This needs a token. Run "stepwire dashboard".');
    return sessions.createLink(user.id, caller.tokenHash, readOnly, caller.publicUrl);
  },

  // This gives a session no new right, because with the scope "manage" it can create a token anyway.
  shareSession({ user, sessions, caller }, { readOnly }) {
    const tokenHash = caller.isBrowser ? sessions.tokenOf(caller.tokenHash) : caller.tokenHash;
    return sessions.createLink(user.id, tokenHash, readOnly, caller.publicUrl);
  },

  sessions: ({ sessions, caller }) => ({ sessions: sessions.list(caller.tokenHash) }),

  endSession({ sessions }, { id }) {
    sessions.end(id);
    return {};
  },

  async addDestination({ config, destinations, health }, { kind, name, history, ...settings }) {
    const host = "url" in settings ? requireAllowedUrl(settings.url, config).host : undefined;
    return health.statusOf(await destinations.checkAndAdd({ kind, name, host, settings, history }));
  },

  connectGoogleFit: ({ platform, config, user, caller }, { history }) => ({
    url: new GoogleConsent(platform, config, "fit").begin(user.id, caller, { history }),
  }),

  googleFitSteps({ platform, user, destinations }, { zone = user.zone, ...range }) {
    return googleFitTotals(destinations.contextOfKind("google-fit"), spanOf(range, zone), zone, platform.now());
  },

  testDestination: async (context, { id }) => ({ problem: (await context.relay.test(context, id)) ?? null }),

  resendToDestination({ user, destinations, health }, { id, from, to, zone = user.zone }) {
    if ((from === undefined) !== (to === undefined)) {
      throw invalidRequest("from and to go together. Give both, or neither for the whole history.");
    }
    destinations.resend(id, from === undefined || to === undefined ? ALL_TIME : spanOf({ from, to }, zone));
    return health.statusOf(id);
  },

  async removeDestination({ destinations, googleHealth }, { id }) {
    // Revoking Google Fit's grant would end Google Health's too.
    await destinations.remove(id, destinations.get(id).kind !== "google-fit" || googleHealth.get() === undefined);
    return {};
  },
};
