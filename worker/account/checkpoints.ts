// What the ledger remembers for an agent about each source: a tag of its device, and the checkpoint of its last upload.
// The Worker does not look inside a checkpoint's state. agent/catch-up.ts says how the agent uses it.

import { GOOGLE_HEALTH, type Output } from "../../sync/internal.js";
import type { AccountContext } from "./context.js";

export type CallerContext = AccountContext & {
  readonly scopes: readonly string[];
  readonly caller: { readonly tokenHash: string };
};

interface StoredCheckpoint {
  readonly state: string;
  readonly tokenHash: string;
  readonly isShared?: boolean | undefined;
}

export function checkpointText({ state, isShared }: Omit<StoredCheckpoint, "tokenHash">, tokenHash: string): string {
  return JSON.stringify({ state, tokenHash, isShared } satisfies StoredCheckpoint);
}

/** A token that may only upload can call this. So it leaves out imports, feeds, and the counts that other tokens sent. */
export function agentSources({ user, sources, ledger, scopes, caller }: CallerContext): Output<"agentSources"> {
  const fromAgents = sources
    .all()
    .filter(({ feed }) => feed !== GOOGLE_HEALTH)
    .filter(({ heardMs, device, mark, feed }) => (heardMs !== null && feed === null) || device !== null || mark > 0);
  return {
    zone: user.zone,
    sources: fromAgents.map((source) => {
      const { name, device, heardAt, lastAt } = sources.statusOf(source, ledger.bounds(source));
      const stored: StoredCheckpoint | null = JSON.parse(source.checkpoint ?? "null");
      const mayRead = scopes.includes("read") || stored?.isShared || stored?.tokenHash === caller.tokenHash;
      return { name, device, heardAt, lastAt, mark: source.mark, state: mayRead ? stored?.state : undefined };
    }),
  };
}
