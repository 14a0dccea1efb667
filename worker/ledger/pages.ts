// The stored intervals, one page at a time. A cursor identifies the last interval of the previous page,
// so an upload between two pages causes no repeats.

import * as z from "zod";
import { type Output, type Span, utcText } from "../../sync/internal.js";
import { invalidRequest } from "../problem.js";
import { byStart } from "./day-rows.js";
import type { Ledger, SourcedEntry } from "./ledger.js";
import type { Source } from "./sources.js";
import type { Entry } from "./validate.js";

type Position = Entry & { readonly source: Pick<Source, "id"> };

const cursorSchema = z.tuple([z.int(), z.int(), z.string(), z.int()]);

function inOrder(a: Position, b: Position): number {
  return byStart(a, b) || a.source.id - b.source.id;
}

function cursorAfter({ start, end, key, source }: Position): string {
  return btoa(encodeURIComponent(JSON.stringify([start, end, key, source.id])));
}

function parseCursor(cursor: string): Position {
  try {
    const [start, end, key, id] = cursorSchema.parse(JSON.parse(decodeURIComponent(atob(cursor))));
    return { start, end, key, source: { id }, steps: 0, observed: 0 };
  } catch {
    throw invalidRequest('cursor must be the "next" of an earlier page.');
  }
}

export function pageOfIntervals(
  ledger: Ledger,
  sources: readonly Source[],
  span: Span,
  limit: number,
  cursor: string | undefined,
): Output<"intervals"> {
  const after = cursor === undefined ? undefined : parseCursor(cursor);
  const remaining = { start: Math.max(span.start, after?.start ?? 0), end: span.end };
  let found: SourcedEntry[] = [];
  for (const entries of ledger.entriesByDay(sources, remaining)) {
    found = found.concat(entries.filter((entry) => after === undefined || inOrder(entry, after) > 0).sort(inOrder));
    if (found.length > limit) break;
  }
  return {
    intervals: found.slice(0, limit).map(({ source, start, end, steps, observed, key }) => ({
      source: source.name,
      start: utcText(start),
      end: utcText(end),
      steps,
      observedAt: utcText(observed),
      ...(key !== "" && { key }),
    })),
    next: found.length > limit ? cursorAfter(found[limit - 1] as Position) : null,
  };
}
