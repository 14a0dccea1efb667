// Why a phone's push failed. Its app shows only the status, so this is the only place where its user can read the reason.

import type { RenderableProps, VNode } from "preact";
import type { FeedProblem } from "../../../sync/internal.js";
import { useDashboard } from "../context.js";
import { formatAgo } from "../format.js";
import { Title } from "./title.js";

function Notice({
  failure: { sender, source, at, problem },
  children,
}: RenderableProps<{ failure: FeedProblem }>): VNode {
  return (
    <p class="notice bad">
      <strong>
        A push from {source === null ? <bdi>{sender}</bdi> : <Title name={source} />} had a problem {formatAgo(at)}.
      </strong>{" "}
      <bdi>{problem}</bdi> {children}
    </p>
  );
}

/** Only the latest, to keep the Steps page short. */
export function FeedAlert(): VNode | null {
  const [latest, ...others] = useDashboard().feedProblems.toSorted((a, b) => Date.parse(b.at) - Date.parse(a.at));
  if (latest === undefined) return null;
  return (
    <Notice failure={latest}>
      <a href="#/sources">{others.length > 0 ? `See ${others.length} more` : "See sources"}</a>
    </Notice>
  );
}

export function FeedProblems(): VNode {
  return (
    <>
      {useDashboard().feedProblems.map((failure, index) => (
        <Notice key={index} failure={failure}>
          This is shown until a push works, or the token “<bdi>{failure.sender}</bdi>” is revoked.
        </Notice>
      ))}
    </>
  );
}
