// The table of the API's routes. The Worker's router, its OpenAPI document and the client are all made from it.

import * as z from "zod";
import type { Download } from "./export-format.js";
import * as schemas from "./schemas.js";

export interface Endpoint {
  /** Such as "DELETE /v1/tokens/{id}". */
  readonly route: `${"GET" | "POST" | "PATCH" | "DELETE"} /${string}`;
  /** The token that the route needs. "user" means a user's token with any scope. */
  readonly access: "public" | "admin" | "user" | schemas.Scope;
  readonly summary: string;
  /** `id` is in the path. The other keys are the query of a GET or DELETE, or the body of a POST or PATCH. */
  readonly input: z.ZodType;
  readonly output: z.ZodType;
  readonly status?: 201;
  /** Set for a feed, whose body is another app's: the keys of the input that may be in the query instead. */
  readonly feedQuery?: readonly string[];
  /** The answer is a file, and not JSON. */
  readonly download?: true;
}

const EMPTY_OBJECT = z.object({});
const userId = z.object({ id: z.string().regex(/^[0-9a-f]{32}$/, "must be a user's id") });
const linkOptions = z.strictObject({ readOnly: z.boolean().default(false) });
const consentPage = z.object({ url: z.url() });
const destinationId = z.object({ id: z.coerce.number<number>().int() });

export const ENDPOINTS = {
  time: {
    route: "GET /v1/time",
    access: "public",
    summary: "The Worker's clock, which an agent uses to time its readings",
    input: EMPTY_OBJECT,
    output: z.object({ now: z.iso.datetime() }),
  },

  createUser: {
    route: "POST /v1/users",
    access: "admin",
    summary: "Add a user",
    input: z.object({ zone: schemas.zone, name: schemas.label.optional() }),
    output: schemas.credentials,
    status: 201,
  },
  users: {
    route: "GET /v1/users",
    access: "admin",
    summary: "List the users",
    input: EMPTY_OBJECT,
    output: z.object({ users: z.array(schemas.user) }),
  },
  reissueToken: {
    route: "POST /v1/users/{id}/token",
    access: "admin",
    summary: "Replace the token that a user was given",
    input: userId,
    output: schemas.credentials,
    status: 201,
  },
  userSignInLink: {
    route: "POST /v1/users/{id}/sign-in-link",
    access: "admin",
    summary: "A link that signs a browser in as this user. No token is replaced",
    input: userId,
    output: schemas.signInLink,
    status: 201,
  },

  upload: {
    route: "POST /v1/steps",
    access: "upload",
    summary: "Store intervals. Sending them again changes nothing",
    input: schemas.upload,
    output: schemas.receipt,
  },
  healthAutoExportFeed: {
    route: "POST /v1/feeds/health-auto-export",
    access: "upload",
    summary: "Store the steps that Health Auto Export sends from iOS",
    input: schemas.healthAutoExportFeed,
    output: schemas.feedReceipt,
    feedQuery: ["source", "grouping"],
  },
  healthConnectWebhookFeed: {
    route: "POST /v1/feeds/health-connect-webhook",
    access: "upload",
    summary: "Store the steps that HC Webhook sends from Android",
    input: schemas.healthConnectWebhookFeed,
    output: schemas.feedReceipt,
    feedQuery: ["source"],
  },
  plainFeed: {
    route: "POST /v1/feeds/plain",
    access: "upload",
    summary: "Store totals of days, today's total or a counter",
    input: schemas.plainFeed,
    output: schemas.feedReceipt,
    feedQuery: ["source", "zone"],
  },
  setStepsByHand: {
    route: "POST /v1/steps/by-hand",
    access: "manage",
    summary: "Add steps to a day by hand, and answer with its new total",
    input: schemas.stepsByHand,
    output: schemas.today,
  },
  steps: {
    route: "GET /v1/steps",
    access: "read",
    summary: "Totals by hour, day, week or month",
    input: schemas.stepsQuery,
    output: schemas.steps,
  },
  breakdown: {
    route: "GET /v1/steps/breakdown",
    access: "read",
    summary: "Totals with each source's part, and what was left out",
    input: schemas.stepsQuery.omit({ source: true }),
    output: schemas.breakdown,
  },
  today: {
    route: "GET /v1/steps/today",
    access: "read",
    summary: "Today's total in the user's zone",
    input: EMPTY_OBJECT,
    output: schemas.today,
  },
  intervals: {
    route: "GET /v1/intervals",
    access: "read",
    summary: "A page of the stored intervals that start in a range",
    input: schemas.intervalsQuery,
    output: schemas.intervalsPage,
  },
  export: {
    route: "GET /v1/export",
    access: "read",
    summary: "Download intervals or totals, of the whole history by default",
    input: schemas.exportQuery,
    output: z.custom<Download>(),
    download: true,
  },
  deleteSteps: {
    route: "DELETE /v1/steps",
    access: "manage",
    summary: "Permanently delete every interval that overlaps a range",
    input: schemas.deletion,
    output: schemas.deleted,
  },
  // A route of its own, because an older Worker might ignore a parameter such as "dryRun", and delete.
  previewDeletion: {
    route: "GET /v1/previews/deletion",
    access: "manage",
    summary: "The days and steps that deleting a range, a source or everything would remove",
    input: schemas.deletion.partial(),
    output: schemas.deletionPreview,
  },
  tombstones: {
    route: "GET /v1/tombstones",
    access: "read",
    summary: "A page of the spans and keys that were deleted",
    input: schemas.intervalsQuery.pick({ cursor: true }),
    output: schemas.tombstonesPage,
  },
  addTombstones: {
    route: "POST /v1/tombstones",
    access: "manage",
    summary: "Keep steps out that were deleted from another ledger. It deletes nothing",
    input: schemas.newTombstones,
    output: z.object({ added: z.int() }),
  },

  sources: {
    route: "GET /v1/sources",
    access: "read",
    summary: "List the sources, and when each was last seen",
    input: z.object({
      colours: z.literal("all").optional().describe("Also give a colour to each source for which the user chose none."),
    }),
    output: z.object({ sources: z.array(schemas.source), feedProblems: z.array(schemas.feedProblem).optional() }),
  },
  agentSources: {
    route: "GET /v1/sources/agent",
    access: "upload",
    summary: "The user's zone, and where each source that an agent reads has got to",
    input: EMPTY_OBJECT,
    output: z.object({ zone: z.string(), sources: z.array(schemas.agentSource) }),
  },
  checkpoints: {
    route: "GET /v1/sources/checkpoints",
    access: "read",
    summary: "Where each source that an agent reads has got to, for a browser that takes a turn",
    input: EMPTY_OBJECT,
    output: z.object({ sources: z.array(schemas.agentSource) }),
  },
  updateSource: {
    route: "PATCH /v1/sources",
    access: "manage",
    summary: "Leave a source out of the totals, or set its title, its colour or how long it may be silent",
    input: schemas.sourceChange,
    output: schemas.source,
  },
  deleteSource: {
    route: "DELETE /v1/sources",
    access: "manage",
    summary: "Permanently delete all intervals of a source",
    input: z.strictObject({ source: schemas.label }),
    output: schemas.deleted,
  },
  googleHealth: {
    route: "GET /v1/sources/google-health",
    access: "read",
    summary: "Whether Google Health can be connected, and the state of its connection",
    input: EMPTY_OBJECT,
    output: schemas.googleHealthSetup,
  },
  connectGoogleHealth: {
    route: "POST /v1/sources/google-health/connect",
    access: "manage",
    summary: "The address of Google's consent page. It works once, for ten minutes",
    input: z.strictObject({ source: schemas.label.optional().describe("A name for the source.") }),
    output: consentPage,
  },
  pullGoogleHealth: {
    route: "POST /v1/sources/google-health/pull",
    access: "manage",
    summary: "Start reading Google Health now, even if it is parked. The answer does not wait for it",
    input: z.strictObject({}),
    output: schemas.googleHealth,
  },
  disconnectGoogleHealth: {
    route: "DELETE /v1/sources/google-health",
    access: "manage",
    summary: "Stop reading Google Health. Its steps stay",
    input: z.strictObject({}),
    output: z.object({ revoked: z.boolean().describe("Whether the permission has also been ended at Google.") }),
  },

  account: {
    route: "GET /v1/account",
    access: "user",
    summary: "The user's zone and goal, and the state of each destination",
    input: EMPTY_OBJECT,
    output: schemas.account,
  },
  updateAccount: {
    route: "PATCH /v1/account",
    access: "manage",
    summary: "Change the user's zone or daily goal",
    input: schemas.accountChange,
    output: EMPTY_OBJECT,
  },
  previewZone: {
    route: "GET /v1/previews/zone",
    access: "manage",
    summary: "The steps of daily totals that a new zone would move to other days",
    input: z.strictObject({ zone: schemas.zone }),
    output: schemas.zonePreview,
  },
  deleteAccount: {
    route: "DELETE /v1/account",
    access: "manage",
    summary: "Delete the account and all its data",
    input: z.strictObject({}),
    output: EMPTY_OBJECT,
  },

  tokens: {
    route: "GET /v1/tokens",
    access: "manage",
    summary: "List the tokens",
    input: EMPTY_OBJECT,
    output: z.object({ tokens: z.array(schemas.token) }),
  },
  createToken: {
    route: "POST /v1/tokens",
    access: "manage",
    summary: "Create a token. Only this answer contains it",
    input: schemas.newToken,
    output: schemas.token.extend({ token: z.string() }),
    status: 201,
  },
  revokeToken: {
    route: "DELETE /v1/tokens/{id}",
    access: "manage",
    summary: "Revoke a token",
    input: z.object({ id: z.string() }),
    output: EMPTY_OBJECT,
  },

  createSignInLink: {
    route: "POST /v1/sign-in-links",
    access: "read",
    summary: "A link that signs a browser in. It works once, for ten minutes",
    input: linkOptions,
    output: schemas.signInLink,
    status: 201,
  },
  shareSession: {
    route: "POST /v1/sessions/links",
    access: "manage",
    summary: "A link by which a browser that is signed in signs another one in",
    input: linkOptions,
    output: schemas.signInLink,
    status: 201,
  },
  sessions: {
    route: "GET /v1/sessions",
    access: "manage",
    summary: "List the browsers that are signed in",
    input: EMPTY_OBJECT,
    output: z.object({ sessions: z.array(schemas.session) }),
  },
  endSession: {
    route: "DELETE /v1/sessions/{id}",
    access: "manage",
    summary: "Sign a browser out",
    input: z.object({ id: z.string() }),
    output: EMPTY_OBJECT,
  },

  addDestination: {
    route: "POST /v1/destinations",
    access: "manage",
    summary: "Add a webhook or intervals.icu",
    input: schemas.newDestination,
    output: schemas.destination,
    status: 201,
  },
  connectGoogleFit: {
    route: "POST /v1/destinations/google-fit/connect",
    access: "manage",
    summary: "The address of Google's consent page. It works once, for ten minutes",
    input: z.strictObject({ history: schemas.history }),
    output: consentPage,
  },
  googleFitSteps: {
    route: "GET /v1/destinations/google-fit/steps",
    access: "read",
    summary: "Google Fit's own daily totals, from all its sources",
    input: schemas.range,
    output: schemas.steps,
  },
  testDestination: {
    route: "POST /v1/destinations/{id}/test",
    access: "manage",
    summary: "Test a destination now. If it works, its backlog is sent",
    input: destinationId,
    output: z.object({ problem: z.string().nullable() }),
  },
  resendToDestination: {
    route: "POST /v1/destinations/{id}/resend",
    access: "manage",
    summary: "Send a range again, or the whole history",
    input: z.strictObject({ ...destinationId.shape, ...schemas.range.partial().shape }),
    output: schemas.destination,
  },
  removeDestination: {
    route: "DELETE /v1/destinations/{id}",
    access: "manage",
    summary: "Remove a destination. Steps already sent stay there",
    input: destinationId,
    output: EMPTY_OBJECT,
  },
} as const satisfies Record<string, Endpoint>;

export type Operation = keyof typeof ENDPOINTS;
/** The input as a caller writes it. */
export type Input<Name extends Operation> = z.input<(typeof ENDPOINTS)[Name]["input"]>;
/** The input after validation, with its defaults filled in. */
export type ValidInput<Name extends Operation> = z.output<(typeof ENDPOINTS)[Name]["input"]>;
export type Output<Name extends Operation> = z.output<(typeof ENDPOINTS)[Name]["output"]>;
