// The failure of a phone's push, as `status` and `sources` print it.

import type { FeedProblem } from "../sync/internal.js";

export function describeFeedProblem({ sender, source, at, problem }: FeedProblem): string {
  const time = at.slice(0, 16).replace("T", " ");
  return `${source ?? "No source"}: a push with the token "${sender}" had a problem at ${time} UTC. ${problem}`;
}
