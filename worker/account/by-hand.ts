// Steps that the user adds to a day by hand, for a walk that no device counted.

import { BY_HAND_SOURCE, isPossiblePace, type Output, spanOfDay, type ValidInput } from "../../sync/internal.js";
import { countsIn } from "../ledger/totals.js";
import { invalidRequest } from "../problem.js";
import type { CallerContext } from "./checkpoints.js";
import { observedAfter, uploadSpans } from "./upload.js";

export function setStepsByHand(
  context: CallerContext,
  { date, steps }: ValidInput<"setStepsByHand">,
): Output<"setStepsByHand"> {
  const { platform, user, sources, ledger } = context;
  const day = spanOfDay(date, user.zone);
  const span = { start: day.start, end: Math.min(day.end, platform.now()) };
  if (span.end <= span.start) throw invalidRequest(`${date} has not begun.`);
  if (!isPossiblePace(steps, span.end - span.start))
    throw invalidRequest("No one can walk that many steps in that time.");
  const earlier = ledger.entriesIn(sources.find(BY_HAND_SOURCE), day);
  const observedMs = observedAfter(earlier, platform.now());
  const { refused, deleted } = uploadSpans(context, BY_HAND_SOURCE, [{ ...span, steps, key: date }], observedMs);
  if (refused[0]) throw invalidRequest(refused[0].reason);
  if (deleted)
    throw invalidRequest(`The steps that were added to ${date} have been deleted, and deleting is permanent.`);
  return { date, steps: countsIn(ledger, sources.counted(), [day])[0] ?? 0 };
}
