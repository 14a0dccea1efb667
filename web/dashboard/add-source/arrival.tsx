// Waits for a new source's first steps, and says what has happened so far.

import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import type { SourceStatus } from "../../../sync/index.js";
import { appsOf, type FeedProblem, MINUTE_MS } from "../../../sync/internal.js";
import { call } from "../api.js";
import { Icon } from "../components/icon.js";
import { useDashboard, useLoaded } from "../context.js";
import { counted, formatAgo } from "../format.js";
import { Title } from "../sources/title.js";
import type { Setup } from "./saved-setup.js";
import type { Sender } from "./senders.js";

const FAST_POLL_MS = 3000;
/** After this the page asks once a minute, so that a forgotten page does not use up the free plan's requests. */
const FAST_FOR_MS = 30 * MINUTE_MS;

export interface Arrival {
  /** The source, once it has been heard from. */
  readonly source: SourceStatus | undefined;
  readonly hasSteps: boolean;
  readonly failure: FeedProblem | undefined;
  readonly error: Error | undefined;
}

export function tokenNameOf({ app }: Sender, name: string): string {
  return `${app}: ${name}`;
}

/** A phone's steps may be under the names of its apps, such as android/com.example.app. */
export function namesWithSteps(sources: readonly SourceStatus[]): string[] {
  const isFilled = (source: SourceStatus): boolean => [source, ...appsOf(source, sources)].some(({ lastAt }) => lastAt);
  return sources.filter(isFilled).map(({ name }) => name);
}

export function isFrom({ feed }: Sender, source: SourceStatus): boolean {
  return source.heardAt !== null && source.feed === feed;
}

/** With no `setup`, it waits for any new source of this sender, because the user may have gone on at the phone. */
export function useArrival(sender: Sender, setup: Setup | undefined): Arrival {
  const overview = useDashboard();
  const knownAtFirst = useMemo(() => namesWithSteps(overview.sources), []);
  const startedMs = useMemo(() => Date.now(), [setup]);
  const [polls, setPolls] = useState(0);
  const { value, error, isCurrent } = useLoaded(`sources ${polls}`, () => call("GET /v1/sources", {}));
  const { sources = overview.sources, feedProblems = [] } = value ?? {};

  const isAwaited = ({ name, heardAt }: SourceStatus): boolean =>
    setup && sender.feed
      ? name === setup.name && Date.parse(heardAt ?? "") >= Date.parse(setup.createdAt)
      : !(setup?.known ?? knownAtFirst).includes(name);
  const heard = sources.filter((source) => isFrom(sender, source) && isAwaited(source));
  const withSteps = namesWithSteps(sources);
  const filled = heard.find(({ name }) => withSteps.includes(name));
  const hasSteps = filled !== undefined;
  const failure = feedProblems.findLast(({ sender: token }) =>
    setup ? token === tokenNameOf(sender, setup.name) : token.startsWith(tokenNameOf(sender, "")),
  );

  useEffect(() => {
    if (hasSteps || !isCurrent) return;
    const pollMs = Date.now() - startedMs < FAST_FOR_MS ? FAST_POLL_MS : MINUTE_MS;
    const timer = setInterval(() => document.hidden || setPolls(polls + 1), pollMs);
    return () => clearInterval(timer);
  }, [polls, hasSteps, isCurrent, startedMs]);

  useEffect(() => {
    if (hasSteps) void overview.refresh();
  }, [hasSteps]);

  return { source: filled ?? heard[0], hasSteps, failure, error };
}

function Arrived({ name }: { name: string }): VNode {
  const { today } = useDashboard();
  return (
    <>
      <span class="round-icon good">
        <Icon name="done" />
      </span>
      <div class="stack">
        <div>
          <h2>Your steps have arrived</h2>
          <p class="muted">
            <strong>
              <Title name={name} />
            </strong>{" "}
            is connected. Your ledger has {counted(today.steps, "step")} today.
          </p>
        </div>
        <div class="row">
          <a class="button primary" href="#/">
            See my steps
          </a>
        </div>
      </div>
    </>
  );
}

function Waiting({ sender, arrival: { source, failure, error } }: { sender: Sender; arrival: Arrival }): VNode {
  const advice = sender.feed && " If the app shows the status 401, copy the header again.";
  return (
    <>
      <span class="round-icon waiting">
        <Icon name="steps" />
      </span>
      <div class="stack">
        <div>
          <h2>Waiting for the first steps</h2>
          {source ? (
            <p class="muted">
              <strong>
                <Title name={source.name} />
              </strong>{" "}
              is connected, but has sent no steps yet. Check that it may read them, or walk a little and send again.
            </p>
          ) : (
            <p class="muted">You can leave this page and come back.{advice}</p>
          )}
        </div>
        {failure && (
          <p class="notice bad">
            <strong>A push was refused {formatAgo(failure.at)}.</strong> <bdi>{failure.problem}</bdi>
          </p>
        )}
        {error && <p class="notice warning">{error.message} This page keeps trying.</p>}
      </div>
    </>
  );
}

export function ArrivalCard({ sender, arrival }: { sender: Sender; arrival: Arrival }): VNode {
  const card = useRef<HTMLElement>(null);
  const { source, hasSteps, failure } = arrival;
  // On a phone the card is below the settings, out of sight.
  useEffect(() => {
    if (source || failure) card.current?.scrollIntoView({ block: "nearest" });
  }, [source?.name, hasSteps, failure?.at]);
  return (
    <section ref={card} class="card arrival" aria-live="polite">
      {source && hasSteps ? <Arrived name={source.name} /> : <Waiting sender={sender} arrival={arrival} />}
    </section>
  );
}
