// Deletes steps. The intervals, their tombstones and the destinations' outbox change in one transaction.

import { type Output, type Span, spanAround, type ValidInput } from "../../sync/internal.js";
import { revokeUnlessShared } from "../google-health/operations.js";
import type { CountedSpan } from "../ledger/ledger.js";
import { affectedSpans } from "../ledger/overlaps.js";
import { previewDeletion as preview } from "../ledger/previews.js";
import { ALL_TIME, spanOf } from "../ledger/range.js";
import type { Source } from "../ledger/sources.js";
import { afterErasing } from "../ledger/variants.js";
import { invalidRequest } from "../problem.js";
import type { AccountContext } from "./context.js";

/** A tombstone ends now at the latest, so that it never blocks future steps. */
function untilNow({ platform }: AccountContext, { start, end }: Span): Span {
  return { start, end: Math.min(end, platform.now()) };
}

function erase({ sources, ledger, outbox }: AccountContext, from: readonly Source[], span: Span): CountedSpan[] {
  return from.flatMap((source) => {
    // A destination that never got this source's steps may hold values of its own on those days.
    outbox.queueDays(
      () => affectedSpans(ledger, sources.counted(), ledger.find(source, span), afterErasing(source, span)),
      ({ kind }) => !source.excluded && kind !== source.origin,
    );
    return ledger.erase(source, span);
  });
}

function answerOf(erased: readonly CountedSpan[]): Output<"deleteSteps"> {
  return { intervals: erased.reduce((sum, { count }) => sum + count, 0) };
}

export function deleteSteps(context: AccountContext, input: ValidInput<"deleteSteps">): Output<"deleteSteps"> {
  const { platform, user, sources, ledger } = context;
  const from = sources.oneOrAll(input.source);
  const span = untilNow(context, spanOf(input, input.zone ?? user.zone));
  return platform.sql.transaction(() => {
    for (const source of from) ledger.addTombstone(source, span);
    return answerOf(erase(context, from, span));
  });
}

/**
 * The tombstone covers only the span that the source held, so that its name can be used for steps of other times.
 * If Google Health fills the source, it is disconnected. Otherwise the source would be back within half an hour.
 */
export async function deleteSource(
  context: AccountContext,
  input: ValidInput<"deleteSource">,
): Promise<Output<"deleteSource">> {
  const { platform, sources, ledger, googleHealth } = context;
  const source = sources.get(input.source);
  const connection = googleHealth.get();
  const disconnects = connection?.source === source.name;
  const answer = platform.sql.transaction(() => {
    const erased = erase(context, [source], ALL_TIME);
    ledger.addTombstone(source, untilNow(context, spanAround(erased)));
    sources.markDeleted(source);
    if (disconnects) googleHealth.remove();
    return answerOf(erased);
  });
  if (disconnects) await revokeUnlessShared(context, connection);
  return answer;
}

export function previewDeletion(
  context: AccountContext,
  { from, to, source, zone = context.user.zone }: ValidInput<"previewDeletion">,
): Output<"previewDeletion"> {
  if ((from === undefined) !== (to === undefined)) {
    throw invalidRequest("from and to go together. Give both, or neither for the whole history.");
  }
  const span = from === undefined || to === undefined ? ALL_TIME : untilNow(context, spanOf({ from, to }, zone));
  return preview(context.ledger, context.sources.oneOrAll(source), span, zone);
}
