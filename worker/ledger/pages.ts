// The stored intervals, a page at a time. A cursor names the last one given, so an upload between pages repeats none.

import * as z from "zod";
import type { Output } from "../../sync/internal.js";
import { type Span, utcText } from "../../sync/internal.js";
import { invalidRequest } from "../problem.js";
import type { Entry } from "./admit.js";
import { byStart, dayOf } from "./day-rows.js";
import type { Ledger } from "./ledger.js";
import type { Source } from "./sources.js";

type Listed = Entry & { readonly source: Pick<Source, "id" | "name"> };

const cursorSchema = z.tuple([z.int(), z.int(), z.string(), z.int()]);

function inOrder(a: Listed, b: Listed): number {
  return byStart(a, b) || a.source.id - b.source.id;
}

function cursorAfter({ start, end, key, source }: Listed): string {
  return btoa(encodeURIComponent(JSON.stringify([start, end, key, source.id])));
}

function parseCursor(cursor: string): Listed {
  try {
    const [start, end, key, id] = cursorSchema.parse(JSON.parse(decodeURIComponent(atob(cursor))));
    return { start, end, key, source: { id, name: "" }, steps: 0, observed: 0 };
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
  const wanted = (entry: Listed): boolean =>
    entry.start >= span.start && entry.start < span.end && (after === undefined || inOrder(entry, after) > 0);
  let found: Listed[] = [];
  let day = ledger.firstDayOf(sources, dayOf(Math.max(span.start, after?.start ?? 0)));
  while (day !== undefined && day <= dayOf(span.end - 1) && found.length <= limit) {
    const entries = sources.flatMap((source) =>
      ledger.entriesOn(source, day as number).map((entry) => ({ ...entry, source })),
    );
    found = found.concat(entries.filter(wanted).sort(inOrder));
    day = ledger.firstDayOf(sources, day + 1);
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
    next: found.length > limit ? cursorAfter(found[limit - 1] as Listed) : null,
  };
}
