// What stored data holds, read in the same way from a release and from this build.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";

export const MARCH = { from: "2026-03-01", to: "2026-03-04" };

/** It leaves out what changes as time passes: whether a source is quiet, and how a destination's retries go. */
export async function ledgerContents(SyncClient, { url, token, adminToken }) {
  const client = new SyncClient({ url, token });
  const { id, zone, goal, destinations } = await client.call("account");
  const intervals = [];
  for await (const interval of client.intervals(MARCH)) intervals.push(interval);
  return {
    account: { id, zone, goal },
    destinations: destinations.map(({ id, kind, backlogDays }) => ({ id, kind, backlogDays })),
    users: (await new SyncClient({ url, token: adminToken }).call("users")).users,
    tokens: (await client.call("tokens")).tokens,
    sources: (await client.call("sources")).sources.map(({ quiet: _, ...source }) => source),
    steps: await client.steps(MARCH),
    intervals,
  };
}

/** The times are left out of the hash, since each download sets the board's clock against the host's anew. */
export function logContents(path) {
  const [header, ...rows] = readFileSync(path, "utf8").trimEnd().split("\n");
  const values = rows.map((row) => row.split(",").slice(-3).join()).join("\n");
  return { header, rows: rows.length, valuesHash: createHash("sha256").update(values).digest("hex") };
}
