// The failure of a phone's push, as `status` and `sources` print it.

import { type FeedProblem, minuteText } from "../sync/internal.js";

export function describeFeedProblem({ sender, source, at, problem }: FeedProblem): string {
  const time = minuteText(at);
  return `${source ?? "No source"}: a push with the token "${sender}" had a problem at ${time} UTC. ${problem}`;
}
