// The schemas of the API. The Worker validates requests with them, and the client validates answers.
// In answers, values that may gain cases (a kind, a state, a scope) are plain strings, so that older clients still accept them.

import * as z from "zod";
import { isZone, PERIODS } from "./days.js";
import { LIMITS } from "./limits.js";

export const SCOPES = ["upload", "read", "manage"] as const;

const instant = z.iso.datetime({
  offset: true,
  error: "must be an RFC 3339 time with an offset, such as 2026-03-14T09:00:00+01:00",
});
export const zone = z.string().refine(isZone, "must be a time zone, such as Europe/Berlin");
/** SQLite would store a lone surrogate as another character, and so merge two names. */
export const label = z
  .string()
  .regex(/^[^\p{Cc}\p{Cs}]{1,128}$/u, "must be 1 to 128 characters, none of them a control character");
const dateOrInstant = z.union(
  [z.iso.date(), instant],
  "must be a date such as 2026-03-14, or an RFC 3339 time with an offset (write + as %2B)",
);

export const interval = z
  .object({
    start: instant,
    end: instant,
    steps: z
      .int("must be a whole number")
      .min(0, "must not be negative")
      .max(LIMITS.stepsPerInterval, `must be at most ${LIMITS.stepsPerInterval}`),
    observedAt: instant,
    key: label
      .optional()
      .describe(
        "Intervals of a source with the same key are versions of one interval. The default key is the start and the end.",
      ),
  })
  .describe("At least this many steps were taken from start up to, but not including, end.");

/** Lets an agent notice that the ledger, or its own database, has been replaced by an older copy. */
const checkpoint = z
  .object({
    mark: z.int().min(1).describe("A number that is higher in each upload of this source."),
    after: z.int().min(0).describe("The mark of the last receipt, or 0. A ledger with a lower mark keeps its own."),
    state: z.string().max(LIMITS.checkpointLength).describe("What the sender needs to continue from this upload."),
    isShared: z
      .boolean()
      .optional()
      .describe("True if the state has no counts, so any token that may upload may read it."),
  })
  .describe("Where the sender has got to. The ledger keeps the latest for each source.");

export const upload = z.object({
  source: label,
  // Each interval is validated separately, so that a bad one does not block the others.
  intervals: z
    .array(z.union([interval, z.unknown()]))
    .max(LIMITS.intervalsPerUpload, `must hold at most ${LIMITS.intervalsPerUpload} intervals`),
  heardAt: instant.optional().describe("When the device last answered, whether or not it had new steps."),
  battery: z.number().min(0).max(100).optional().describe("In percent, at the time of heardAt."),
  origin: label
    .optional()
    .describe("The kind of destination that this source's steps came from. They are not sent back to it."),
  excluded: z
    .boolean()
    .optional()
    .describe("If this upload creates the source, whether to leave it out of the totals."),
  zone: zone.optional().describe("The zone that an import assumed for dates and times without an offset."),
  device: label.optional().describe("A tag by which an agent recognises the device. It must not be the address."),
  checkpoint: checkpoint.optional(),
});

export const receipt = z.object({
  accepted: z.int(),
  refused: z.array(z.object({ index: z.int(), code: z.string(), reason: z.string() })),
  deleted: z.int().optional().describe("How many accepted intervals were dropped because they match deleted ones."),
  mark: z.int().optional().describe("The mark that the ledger now has, if the upload had a checkpoint."),
});

export const GROUPINGS = ["minutes", "hours", "days"] as const;

const feedSource = z.string("must be given: add ?source=NAME to the URL").pipe(label);
const count = z.unknown().optional();

// A feed's body is its sender's own. These schemas only name its keys, and sync/feeds/ reads their values.
export const healthAutoExportFeed = z.object({
  source: feedSource,
  grouping: z
    .enum(GROUPINGS, "must be minutes, hours or days in the URL, as the app's Time Grouping is")
    .optional()
    .describe("The automation's Time Grouping. It is needed if the body has steps."),
  data: z.unknown().optional().describe('The app\'s JSON, of which only the metric "step_count" is read.'),
});

export const healthConnectWebhookFeed = z.object({
  source: feedSource,
  timestamp: z.unknown().optional(),
  steps: z.unknown().optional().describe("Rows of count, start_time, end_time and perhaps metadata.data_origin."),
  test: z.boolean().optional().describe("If true, nothing is stored."),
});

export const plainFeed = z.object({
  source: feedSource,
  days: z.unknown().optional().describe('Lines such as "2026-05-04 8432", or an object of counts by date.'),
  today: count.describe("The total since midnight."),
  counter: count.describe("A count that rises until its device restarts."),
  at: z.unknown().optional().describe('When "today" or "counter" was read. The default is now.'),
  zone: zone.optional().describe("The zone of the sender's days. The default is the user's zone."),
  test: z.boolean().optional().describe("If true, nothing is stored."),
});

export const feedReceipt = z.object({
  stored: z.int().describe("The rows that were new or had grown."),
  setAside: z.int().describe("The rows with more steps than anyone can walk, or of a day that has not begun."),
  deleted: z.int().describe("The rows that were dropped because they match deleted ones."),
});

export const feedProblem = z.object({
  sender: z.string().describe("The name of the token that sent the push."),
  source: z.string().nullable(),
  at: z.string(),
  problem: z.string(),
});

export const stepsByHand = z.strictObject({
  date: z.iso.date("must be a date such as 2026-03-14"),
  steps: z
    .int("must be a whole number")
    .min(0, "must not be negative")
    .describe("Replaces what was added to that day before. 0 takes it back."),
});

export const range = z.object({
  from: dateOrInstant,
  to: dateOrInstant.describe("A date is included; an instant is not."),
  zone: zone.optional().describe("The default is the user's zone."),
});

export const stepsQuery = range.extend({
  by: z.enum(PERIODS, `must be one of ${PERIODS.join(", ")}`).default("day"),
  source: label.optional().describe("Count only this source, even if it is left out of the totals."),
});

export const steps = z.object({
  total: z.int(),
  buckets: z.array(z.object({ start: z.string(), end: z.string(), steps: z.int() })),
});

export const breakdown = steps.extend({
  sources: z.array(
    z.object({
      name: z.string(),
      steps: z.int().describe("The steps that it adds to the total."),
      overlap: z.int().describe("The steps that it reported but that other intervals already cover."),
      excluded: z.int().describe("The steps that it reported, if it is left out of the totals."),
      buckets: z.array(z.int()).describe("The steps that it adds to each bucket."),
      spread: z
        .array(z.int())
        .optional()
        .describe("By hour only: the part of each bucket that is a share of an interval of more than two hours."),
    }),
  ),
});

export const today = z.object({ date: z.string(), steps: z.int() });

export const intervalsQuery = range.extend({
  source: label.optional(),
  limit: z.coerce.number<number>().int().min(1).max(LIMITS.intervalsPerPage).default(1000),
  cursor: z.string().optional().describe('The "next" of the previous page.'),
});

export const intervalsPage = z.object({
  intervals: z.array(interval.extend({ source: z.string() })),
  next: z.string().nullable(),
});

export const exportQuery = range.partial().extend({
  format: z.enum(["csv", "jsonl"], "must be csv or jsonl").default("csv"),
  by: z.enum(["interval", "hour", "day"], "must be interval, hour or day").default("interval"),
  source: label.optional(),
});

/** Strict, since a misspelt "source" would delete every source's steps. */
export const deletion = z.strictObject({ ...range.shape, source: label.optional() });
export const deleted = z.object({ intervals: z.int() });

const stepsByDate = z.array(z.object({ date: z.string(), steps: z.int() }));

export const deletionPreview = deleted.extend({
  steps: z.int().describe("The steps of these intervals. Those that another source also reported stay in the totals."),
  days: stepsByDate.describe(
    "The same steps by date. An interval is deleted whole, so a date may be outside the range.",
  ),
});

export const zonePreview = z.object({
  steps: z.int().describe("The steps that are known only as a daily total, and that would move to another date."),
  days: stepsByDate.describe("The same steps, by the date that they would leave."),
});

export const tombstone = z
  .union(
    [z.object({ source: label, start: instant, end: instant }), z.object({ source: label, key: label })],
    "must have a source, and a start and an end or a key",
  )
  .describe("An uploaded interval of the source is dropped if it overlaps this span, or has this key.");
export const tombstonesPage = z.object({ tombstones: z.array(tombstone), next: z.string().nullable() });
export const newTombstones = z.strictObject({
  tombstones: z
    .array(tombstone)
    .max(LIMITS.tombstonesPerRequest, `must hold at most ${LIMITS.tombstonesPerRequest} tombstones`),
});

export const source = z.object({
  name: z.string(),
  excluded: z.boolean(),
  origin: z.string().nullable(),
  firstAt: z.string().nullable(),
  lastAt: z.string().nullable(),
  heardAt: z.string().nullable(),
  battery: z.number().nullable(),
  quietAfterHours: z.number().nullable(),
  quiet: z.boolean(),
  zone: z.string().optional().describe("The zone of the last import that needed one."),
  device: z
    .string()
    .optional()
    .describe("The tag of the device, or the Google Health profile, that was last read under this name."),
  feed: z.string().optional().describe('The feed that last pushed to it, or "google-health".'),
  title: z.string().optional().describe("A name for people, if the user has given one."),
  colour: z.int().optional().describe("The number of its colour on the dashboard."),
});

export const agentSource = source.pick({ name: true, device: true, heardAt: true, lastAt: true }).extend({
  mark: z.int().describe("The mark of its checkpoint, or 0."),
  state: z
    .string()
    .optional()
    .describe('Its checkpoint\'s state. Unless it is shared, only for the token that sent it, or the scope "read".'),
});

export const sourceChange = z.strictObject({
  source: label,
  excluded: z.boolean().optional(),
  quietAfterHours: z
    .number()
    .min(1)
    .max(24 * 366)
    .nullable()
    .optional()
    .describe("After how many hours of silence the source counts as quiet. Null means never."),
  title: label.nullable().optional().describe("A name for people. Null removes it."),
  colour: z
    .int()
    .min(0)
    .max(LIMITS.sourceColours - 1)
    .optional(),
});

export const googleHealth = z.object({
  source: z.string().describe("The source that its steps are stored in."),
  state: z.string().describe('"ok", "retrying", or "parked": stopped until the user acts.'),
  failingSince: z.string().nullable().describe("When the current run of failures began."),
  pulledAt: z.string().nullable().describe("When the recent days were last read."),
  historyReached: z
    .string()
    .nullable()
    .describe("The date back to which history has been read. Null once all of it has."),
  problem: z.string().nullable(),
});

export const googleHealthSetup = z.object({
  hasClient: z.boolean().describe("Whether the Worker has a Google client."),
  redirectUri: z.string().describe("The redirect URI that the Google client must have."),
  refusal: z.string().nullable().describe("Why Google Health last refused to connect, if it has not connected since."),
  connection: googleHealth.nullable(),
});

export const destination = z.object({
  id: z.int(),
  kind: z.string(),
  name: z
    .string()
    .nullable()
    .optional()
    .describe("The name that the user gave it, or one that tells it from a similar one."),
  host: z.string().nullable(),
  state: z.string().describe('"ok", "retrying", or "parked": stopped until the user acts, with its backlog kept.'),
  failingSince: z.string().nullable().describe("When the current run of failures began."),
  backlogDays: z.int(),
  refusedSteps: z.int().describe("Steps in the ledger that the destination rejected."),
  problem: z.string().nullable(),
  coverage: z
    .array(z.object({ from: z.string().nullable(), to: z.string().nullable() }))
    .optional()
    .describe("The ranges of dates that it is sent, oldest first. Both dates are included, and null means no limit."),
});

export const history = z
  .boolean()
  .default(false)
  .describe("Whether to send the whole history, or only today and later days.");

export const newDestination = z.discriminatedUnion("kind", [
  z.strictObject({
    kind: z.literal("webhook"),
    name: label.optional(),
    url: z.url("must be a URL").max(2000),
    secret: z
      .string()
      .regex(
        /^whsec_(?=.{32,88}$)([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/,
        "must be whsec_ and 24 to 64 bytes in base64",
      ),
    history,
  }),
  z.strictObject({
    kind: z.literal("intervals-icu"),
    name: label.optional(),
    apiKey: z.string().regex(/^[!-~]{1,200}$/, "must be the key from the Developer Settings of intervals.icu"),
    history,
  }),
]);

export const token = z.object({ id: z.string(), name: z.string(), scopes: z.array(z.string()), createdAt: z.string() });
export const newToken = z.strictObject({ name: label, scopes: z.array(z.enum(SCOPES)).min(1, "must name a scope") });

export const session = z.object({
  id: z.string(),
  tokenId: z.string().describe("The token that created its sign-in link. The session ends with that token."),
  browser: z.string(),
  createdAt: z.string(),
  usedAt: z.string().describe("Accurate to an hour."),
  current: z.boolean().describe("Whether this session made the request."),
});

export const sessionState = z.object({
  state: z
    .enum(["none", "active", "ended", "noToken", "deleted"])
    .describe('"noToken": the account has no token left that can sign a browser in. "deleted": the account is gone.'),
  userId: z.string().optional(),
  isNew: z.boolean().optional().describe("True if the Worker has no user yet."),
});

const GOAL_RULE = "must be a whole number of steps from 1 to 100000";
const goal = z.int(GOAL_RULE).min(1, GOAL_RULE).max(100_000, GOAL_RULE);
export const pastGoals = z
  .array(z.object({ until: z.iso.date(), goal }))
  .max(10_000)
  .describe("The earlier goals, oldest first. Each applied up to and including its date.");

export const accountChange = z.strictObject({
  zone: zone.optional(),
  goal: goal.optional().describe("It applies from today on."),
  pastGoals: pastGoals.optional(),
});

export const account = z.object({
  id: z.string(),
  zone: z.string(),
  goal: z.int().default(10_000).describe("Steps a day."),
  pastGoals: pastGoals.default([]),
  scopes: z.array(z.string()).describe("The scopes of the token that made the request."),
  destinations: z.array(destination),
  googleHealth: googleHealth.optional().describe("Present while Google Health is connected."),
  simulated: z.string().optional().describe("What is simulated, in a demo."),
  publicUrl: z.string().optional().describe("The Worker's PUBLIC_URL, if it has one."),
});

export const user = z.object({ id: z.string(), name: z.string().nullable(), createdAt: z.string() });
export const signInLink = z.object({ url: z.url(), expiresAt: z.string() });
export const credentials = z.object({ id: z.string(), token: z.string() });

/** RFC 9457, with a stable `code`. */
export const problem = z.object({ title: z.string(), status: z.int(), detail: z.string(), code: z.string() });

export type Grouping = (typeof GROUPINGS)[number];
export type Scope = (typeof SCOPES)[number];
export type Interval = z.infer<typeof interval>;
export type Receipt = z.infer<typeof receipt>;
export type Range = z.infer<typeof range>;
export type StepsQuery = z.input<typeof stepsQuery>;
export type Steps = z.infer<typeof steps>;
export type Breakdown = z.infer<typeof breakdown>;
export type SourceStatus = z.infer<typeof source>;
export type FeedProblem = z.infer<typeof feedProblem>;
export type DestinationStatus = z.infer<typeof destination>;
export type GoogleHealthStatus = z.infer<typeof googleHealth>;
export type SessionState = z.infer<typeof sessionState>;
export type Tombstone = z.infer<typeof tombstone>;
export type TokenInfo = z.infer<typeof token>;

/** The first three validation errors, as sentences. `whole` names the value if an error has no key. */
export function describeIssues({ issues }: z.ZodError, whole: string): string {
  return issues
    .slice(0, 3)
    .map(({ path, message }) => `${path.join(".") || whole}${message.startsWith("must") ? "" : ":"} ${message}.`)
    .join(" ");
}
