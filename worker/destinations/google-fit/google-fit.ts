// Google Fit gets one point per UTC quarter-hour, so that its hours and days agree with the
// ledger's in every zone.
//
// Fit's PATCH only inserts, and has no idempotency key. So a delivery reads the day, deletes the part that
// differs, writes that part again, and reads the day back. It is safe to repeat after an interruption at any point.

import { QUARTER_MS, type Span, share, spanAround, utcText, wholeQuarters } from "../../../sync/internal.js";
import { failureOf } from "../../google/failure.js";
import { type Day, type Delivery, DeliveryError, type Destination, type DestinationContext } from "../destination.js";
import { deliveryErrorOf, unexplainedRefusal } from "./failure.js";
import { FitApi, type FitSettings, type Point } from "./fit-api.js";

/** Google refuses a point of more than ten steps a second. */
const STEP_MS_MIN = 100;
/** If Google refuses every point of a batch this large, the cause is not in the points, and the day is retried. */
const ALL_REFUSED_MIN = 4;
/** Enough to find three refused points in a full day, and within the 50 requests that the free plan allows for a round. */
const INSERTS_MAX = 39;

function pointsOf(day: Day): Point[] {
  const { credited } = day;
  const quarters = Array.from({ length: (day.end - day.start) / QUARTER_MS }, (_, index) => ({
    start: day.start + index * QUARTER_MS,
    end: day.start + (index + 1) * QUARTER_MS,
  }));
  const lastStepMs = credited.reduce((latest, { end }) => Math.max(latest, end), 0);
  return share(credited, quarters).flatMap((steps, index) => {
    const { start, end } = quarters[index] as Span;
    // The newest point ends at the last step, not in the future. A zero is not sent, because it may hide a phone's steps.
    return steps === 0 ? [] : { start, end: Math.min(end, Math.max(lastStepMs, start + steps * STEP_MS_MIN)), steps };
  });
}

/** The whole quarter-hours from the first difference to the last. A duplicate point counts as a difference. */
function differingSpan(wanted: readonly Point[], stored: readonly Point[]): Span | undefined {
  const keyOf = ({ start, end, steps }: Point): string => `${start} ${end} ${steps}`;
  const missing = new Map(wanted.map((point) => [keyOf(point), point]));
  const differing = [...stored.filter((point) => !missing.delete(keyOf(point))), ...missing.values()];
  return differing.length === 0 ? undefined : wholeQuarters(spanAround(differing));
}

function rejectionOf(refused: readonly Point[]): Delivery["rejection"] {
  const [first] = refused;
  if (first === undefined) return undefined;
  const reason = `Google Fit does not accept the ${first.steps} steps of the quarter-hour from ${utcText(first.start)}. The ledger keeps them.`;
  return { steps: refused.reduce((sum, { steps }) => sum + steps, 0), reason };
}

export class GoogleFit implements Destination {
  private readonly api: FitApi;

  constructor(private readonly context: DestinationContext<FitSettings>) {
    this.api = new FitApi(context);
  }

  deliver(day: Day): Promise<Delivery> {
    return this.withDeliveryErrors(this.reconcile(day));
  }

  async test(): Promise<void> {
    await this.withDeliveryErrors(
      this.api.read(wholeQuarters({ start: this.context.now() - 1, end: this.context.now() })),
    );
  }

  disconnect(): Promise<void> {
    return this.api.revoke();
  }

  private withDeliveryErrors<T>(call: Promise<T>): Promise<T> {
    return call.catch((error: unknown) => {
      throw deliveryErrorOf(error, this.context.now());
    });
  }

  private async reconcile(day: Day): Promise<Delivery> {
    const points = pointsOf(day);
    const possible = points.filter(({ start, end, steps }) => steps * STEP_MS_MIN <= end - start);
    const stored = await this.api.read(day);
    const span = differingSpan(possible, stored);
    const accepted = span === undefined ? possible : await this.rewrite(day, span, possible);
    return {
      rejection: rejectionOf(points.filter((point) => !accepted.includes(point))),
      repaired: differingSpan(accepted, stored) !== undefined,
    };
  }

  /** Resolves to the day's points that Google accepted. */
  private async rewrite(day: Span, span: Span, points: readonly Point[]): Promise<Point[]> {
    // Delete even if the read showed nothing. The read may have been stale, and missed the points of an earlier attempt.
    await this.api.remove(span);
    const sent = points.filter(({ start }) => start >= span.start && start < span.end);
    const refused = await this.insertValid(sent);
    if (refused.length === sent.length && sent.length >= ALL_REFUSED_MIN) {
      throw unexplainedRefusal("400 for every point", this.context.now());
    }
    const accepted = points.filter((point) => !refused.includes(point));
    if (differingSpan(accepted, await this.api.read(day)) === undefined) return accepted;
    throw new DeliveryError("retry", "Google does not yet show what was written.");
  }

  /**
   * Resolves to the refused points. One bad point fails a whole request, so a refused batch is halved to find it.
   * The largest batches are halved first. If the requests run out, the small ones that are left count as refused.
   */
  private async insertValid(points: readonly Point[]): Promise<Point[]> {
    const refused = points.length === 0 || (await this.tryInsert(points)) ? [] : [points];
    for (let requests = 1; requests + 2 <= INSERTS_MAX; requests += 2) {
      const index = refused.findIndex((batch) => batch.length > 1);
      if (index < 0) break;
      const [batch = []] = refused.splice(index, 1);
      for (const half of [batch.slice(0, batch.length >> 1), batch.slice(batch.length >> 1)]) {
        if (!(await this.tryInsert(half))) refused.push(half);
      }
    }
    return refused.flat();
  }

  /** Resolves to false if Google refuses one of the points. */
  private async tryInsert(points: readonly Point[]): Promise<boolean> {
    try {
      await this.api.insert(points);
      return true;
    } catch (error) {
      const { status, reason } = failureOf(error);
      if (status !== 400 || !["", "invalidArgument"].includes(reason)) throw error;
      return false;
    }
  }
}
