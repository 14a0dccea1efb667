// Loads the data that every section needs, and polls the Worker while the page is visible.

import { useCallback, useEffect, useRef, useState } from "preact/hooks";
import type { SourceStatus } from "../../sync/index.js";
import { appsOf, type FeedProblem, type Output, phoneOf } from "../../sync/internal.js";
import { call } from "./api.js";

const POLL_MS = 60_000;
/** Used while a backlog is being sent or history read, while the account has no steps yet, and in a demo. */
const FAST_POLL_MS = 5000;
/** How long fast polling lasts after the user's last action, so that an open page does not use up the free plan's requests. */
const FAST_FOR_MS = 10 * 60_000;
/** Polling cannot see a change between a source's first and last steps, so everything is reloaded this often. */
const RELOAD_ALL_MS = 10 * 60_000;

export interface Overview {
  readonly account: Output<"account">;
  readonly today: Output<"today">;
  /** Devices before imports, and each phone before its apps. */
  readonly sources: readonly SourceStatus[];
  readonly feedProblems: readonly FeedProblem[];
  readonly loadedMs: number;
  /** Changes whenever other data on the page may have changed. Long ranges are reloaded only then. */
  readonly revision: string;
}

interface State {
  readonly overview?: Overview | undefined;
  readonly error?: Error;
}

function inOrder(sources: readonly SourceStatus[]): SourceStatus[] {
  return sources
    .filter(({ name }) => phoneOf(name, sources) === undefined)
    .sort((a, b) => Number(a.heardAt === null) - Number(b.heardAt === null))
    .flatMap((source) => [source, ...appsOf(source, sources)]);
}

async function load(reloads: number): Promise<Overview> {
  const [account, today, { sources, feedProblems = [] }] = await Promise.all([
    call("GET /v1/account", {}),
    call("GET /v1/steps/today", {}),
    call("GET /v1/sources", { colours: "all" }),
  ]);
  const ranges = sources.map(({ name, excluded, firstAt, lastAt }) => [name, excluded, firstAt, lastAt]);
  return {
    account,
    today,
    sources: inOrder(sources),
    feedProblems,
    loadedMs: Date.now(),
    revision: JSON.stringify([reloads, Math.floor(Date.now() / RELOAD_ALL_MS), account.zone, today, ranges]),
  };
}

function pollMsOf({ account, sources }: Overview, lastActionMs: number): number {
  const isSending = account.destinations.some(({ state, backlogDays }) => state === "ok" && backlogDays > 0);
  const { state, historyReached } = account.googleHealth ?? {};
  const isReading = state === "retrying" || (state === "ok" && historyReached !== null);
  const isWatched = (isSending || isReading || sources.length === 0) && Date.now() - lastActionMs < FAST_FOR_MS;
  return isWatched || account.simulated ? FAST_POLL_MS : POLL_MS;
}

/** A failure keeps what was loaded before. `refresh` reloads everything on the page. */
export function useOverview(): State & { refresh(): Promise<void> } {
  const [state, setState] = useState<State>({});
  const counts = useRef({ reloads: 0, polls: 0, lastActionMs: Date.now() }).current;

  const poll = useCallback(async () => {
    const thisPoll = ++counts.polls;
    const next: State = await load(counts.reloads).then(
      (overview) => ({ overview }),
      (error: Error) => {
        // Other requests may have failed too, so reload everything when the Worker answers again.
        counts.reloads++;
        return { error };
      },
    );
    if (thisPoll === counts.polls) setState(({ overview }) => ({ overview, ...next }));
  }, [counts]);

  const refresh = useCallback(() => {
    counts.reloads++;
    counts.lastActionMs = Date.now();
    return poll();
  }, [counts, poll]);

  useEffect(() => {
    const wake = (): unknown => document.hidden || refresh();
    void poll();
    for (const event of ["visibilitychange", "online"]) addEventListener(event, wake);
    return () => {
      for (const event of ["visibilitychange", "online"]) removeEventListener(event, wake);
    };
  }, [poll, refresh]);

  useEffect(() => {
    const pollMs = state.overview ? pollMsOf(state.overview, counts.lastActionMs) : POLL_MS;
    const timer = setTimeout(() => document.hidden || poll(), pollMs);
    return () => clearTimeout(timer);
  }, [state, poll]);

  return { ...state, refresh };
}
