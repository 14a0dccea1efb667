// A backup is a file of JSON Lines, in this order:
//
//   {"stepwire":"backup","formatVersion":1,"account":{…},…}   the account's settings, and those of its sources
//   {"source":"ring","start":…}                               each interval, as an export writes it
//   {"tombstone":{…}}                                         each span or key that was deleted
//   {"sha256":"…"}                                            the hash of all the lines before this one
//
// A reader ignores keys that it does not know. Raise the version only for a change that an older reader must not ignore.

import * as z from "zod";
import { ENDPOINTS, LIMITS, label, tombstone, zone } from "../../../sync/internal.js";

export const FORMAT_VERSION = 1;

const instant = z.string().transform(Date.parse).pipe(z.number());

/** Parsing a source's status with this keeps only what a backup holds. */
export const sourceSettings = ENDPOINTS.updateSource.output.omit({
  firstAt: true,
  lastAt: true,
  quiet: true,
  feed: true,
});

export const headerLine = z.object({
  stepwire: z.literal("backup"),
  formatVersion: z.literal(FORMAT_VERSION),
  createdAt: z.iso.datetime(),
  account: z.object({ zone, goal: z.int(), pastGoals: ENDPOINTS.updateAccount.input.shape.pastGoals }),
  // The first release could pass the limit of sources.
  sources: z.array(sourceSettings).max(10 * LIMITS.sources),
  /** Only their kinds. Even the host of a webhook may be a secret. */
  destinations: z.array(z.string()),
  /** Present if Google Health was connected. Its grant is a secret too. */
  googleHealth: z.literal(true).optional(),
});

export const intervalLine = z.object({
  source: label,
  start: instant,
  end: instant,
  steps: z.int(),
  observedAt: instant,
  key: z.string().default(""),
  origin: z.string().optional(),
  excluded: z.boolean().default(false),
});

export const tombstoneLine = z.object({ tombstone });

export type BackupHeader = z.infer<typeof headerLine>;
export type SourceSettings = z.infer<typeof sourceSettings>;
