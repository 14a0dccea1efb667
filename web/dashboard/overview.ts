// What every part of the page needs to know, kept fresh for as long as the page is looked at.

import { useCallback, useEffect, useRef, useState } from "preact/hooks";
import type { SourceStatus } from "../../sync/index.js";
import type { Output } from "../../sync/internal.js";
import { call } from "./api.js";

const POLL_MS = 60_000;
/** While there is something to watch: a backlog going down, a first upload awaited, or a demo. */
const BRISK_POLL_MS = 5000;
/** After the user last did something. A page left open all day must not use up the free plan's requests. */
const BRISK_FOR_MS = 10 * 60_000;
/** A change between a source's first and last steps shows in nothing that is polled. */
const READ_ALL_MS = 10 * 60_000;

export interface Overview {
  readonly account: Output<"account">;
  readonly today: Output<"today">;
  /** Devices before imports, so that a device keeps its colour when history is imported. */
  readonly sources: readonly SourceStatus[];
  readonly loadedMs: number;
  /** Changes when anything else that is shown may have. Long ranges are read again only then. */
  readonly revision: string;
}

interface State {
  readonly overview?: Overview | undefined;
  readonly error?: Error;
}

async function load(edition: number): Promise<Overview> {
  const [account, today, { sources }] = await Promise.all([
    call("account", {}),
    call("today", {}),
    call("sources", {}),
  ]);
  const held = sources.map(({ name, excluded, firstAt, lastAt }) => [name, excluded, firstAt, lastAt]);
  return {
    account,
    today,
    sources: sources.toSorted((a, b) => Number(a.heardAt === null) - Number(b.heardAt === null)),
    loadedMs: Date.now(),
    revision: JSON.stringify([edition, Math.floor(Date.now() / READ_ALL_MS), account.zone, today, held]),
  };
}

function pollMsOf({ account, sources }: Overview, wokeMs: number): number {
  const isSending = account.destinations.some(({ state, backlogDays }) => state === "ok" && backlogDays > 0);
  const isWatched = (isSending || sources.length === 0) && Date.now() - wokeMs < BRISK_FOR_MS;
  return isWatched || account.simulated ? BRISK_POLL_MS : POLL_MS;
}

/** A failure keeps what was loaded before. `refresh` has everything on the page read again. */
export function useOverview(): State & { refresh(): Promise<void> } {
  const [state, setState] = useState<State>({});
  const counts = useRef({ edition: 0, polls: 0, wokeMs: Date.now() }).current;

  const poll = useCallback(async () => {
    const mine = ++counts.polls;
    const next: State = await load(counts.edition).then(
      (overview) => ({ overview }),
      (error: Error) => {
        // Whatever else failed meanwhile is read again when the Worker is back.
        counts.edition++;
        return { error };
      },
    );
    if (mine === counts.polls) setState(({ overview }) => ({ overview, ...next }));
  }, [counts]);

  const refresh = useCallback(() => {
    counts.edition++;
    counts.wokeMs = Date.now();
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
    const timer = setTimeout(
      () => document.hidden || poll(),
      state.overview ? pollMsOf(state.overview, counts.wokeMs) : POLL_MS,
    );
    return () => clearTimeout(timer);
  }, [state, poll]);

  return { ...state, refresh };
}
