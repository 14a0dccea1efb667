// The last failure of each phone's pushes. An app shows only the status, so the dashboard shows the reason.
//
// A failure is kept with the token that sent it, because a bad request may name no source. It ends when that token's next
// push for the same source works, or when the token is revoked.

import { type FeedProblem, utcText } from "../../sync/internal.js";
import type { Platform } from "../platform.js";

type Stored = Omit<FeedProblem, "sender">;

interface Sender {
  readonly platform: Platform;
  readonly caller: { readonly tokenHash: string };
}

export function clearFeedProblem({ platform, caller }: Sender, source: string): void {
  const clear = `UPDATE tokens SET feed_problem = NULL
    WHERE hash = ? AND feed_problem IS NOT NULL AND COALESCE(feed_problem ->> 'source', ?) = ?`;
  platform.sql.run(clear, caller.tokenHash, source, source);
}

export function noteFeedProblem({ platform, caller }: Sender, source: string | undefined, problem: string): void {
  const stored: Stored = { source: source ?? null, at: utcText(platform.now()), problem };
  platform.sql.run("UPDATE tokens SET feed_problem = ? WHERE hash = ?", JSON.stringify(stored), caller.tokenHash);
}

export function feedProblems({ sql }: Platform): FeedProblem[] {
  const query = "SELECT name, feed_problem AS stored FROM tokens WHERE feed_problem IS NOT NULL ORDER BY created_ms";
  const rows = sql.run<{ name: string; stored: string }>(query);
  return rows.map(({ name, stored }) => ({ sender: name, ...(JSON.parse(stored) as Stored) }));
}
