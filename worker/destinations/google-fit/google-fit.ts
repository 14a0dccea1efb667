// Google Fit gets one point per UTC quarter-hour, so that its hours and days agree with the
// ledger's in every zone.
//
// Its PATCH only inserts and has no idempotency key. So a day is read, the part that differs is
// deleted and written again, and the day is read back. Cut off anywhere, doing it all again is right.

import { QUARTER_MS, type Span, share, utcText, wholeQuarters } from "../../../sync/internal.js";
import { spanAround } from "../../ledger/day-rows.js";
import { type Day, type Delivery, DeliveryError, type Destination, type DestinationContext } from "../destination.js";
import { deliveryErrorOf, failureOf } from "./failure.js";
import { FitApi, type FitSettings, type Point } from "./fit-api.js";

/** Google refuses a point of more than ten steps a second. */
const STEP_MS_MIN = 100;
/** If this many points are refused and none is taken, the fault is not theirs. */
const TOO_MANY_TO_BE_BAD = 4;

function pointsOf(day: Day): Point[] {
  const { credited } = day;
  const quarters = Array.from({ length: (day.end - day.start) / QUARTER_MS }, (_, index) => ({
    start: day.start + index * QUARTER_MS,
    end: day.start + (index + 1) * QUARTER_MS,
  }));
  const lastStepMs = credited.reduce((latest, { end }) => Math.max(latest, end), 0);
  return share(credited, quarters).flatMap((steps, index) => {
    const { start, end } = quarters[index] as Span;
    // The newest point ends with the steps rather than in the future. A zero is not sent: it may hide a phone's steps.
    return steps === 0 ? [] : { start, end: Math.min(end, Math.max(lastStepMs, start + steps * STEP_MS_MIN)), steps };
  });
}

/** The whole quarter-hours from the first difference to the last. A point that is there twice is a difference. */
function differingSpan(wanted: readonly Point[], held: readonly Point[]): Span | undefined {
  const keyOf = ({ start, end, steps }: Point): string => `${start} ${end} ${steps}`;
  const missing = new Map(wanted.map((point) => [keyOf(point), point]));
  const differing = [...held.filter((point) => !missing.delete(keyOf(point))), ...missing.values()];
  return differing.length === 0 ? undefined : wholeQuarters(spanAround(differing));
}

function refusalOf(refused: readonly Point[]): Delivery["refusal"] {
  const [first] = refused;
  if (first === undefined) return undefined;
  const reason = `Google Fit does not take the ${first.steps} steps of the quarter-hour from ${utcText(first.start)}. The ledger keeps them.`;
  return { steps: refused.reduce((sum, { steps }) => sum + steps, 0), reason };
}

export class GoogleFit implements Destination {
  private readonly api: FitApi;

  constructor(private readonly context: DestinationContext<FitSettings>) {
    this.api = new FitApi(context);
  }

  deliver(day: Day): Promise<Delivery> {
    return this.explained(this.reconcile(day));
  }

  async test(): Promise<void> {
    await this.explained(this.api.read(wholeQuarters({ start: this.context.now() - 1, end: this.context.now() })));
  }

  disconnect(): Promise<void> {
    return this.api.revoke();
  }

  private explained<T>(call: Promise<T>): Promise<T> {
    return call.catch((error: unknown) => {
      throw deliveryErrorOf(error, this.context.now());
    });
  }

  private async reconcile(day: Day): Promise<Delivery> {
    const points = pointsOf(day);
    const possible = points.filter(({ start, end, steps }) => steps * STEP_MS_MIN <= end - start);
    const held = await this.api.read(day);
    const span = differingSpan(possible, held);
    const taken = span === undefined ? possible : await this.rewrite(day, span, possible);
    return {
      refusal: refusalOf(points.filter((point) => !taken.includes(point))),
      repaired: differingSpan(taken, held) !== undefined,
    };
  }

  /** Resolves to those of the day's points that Google now holds. */
  private async rewrite(day: Span, span: Span, points: readonly Point[]): Promise<Point[]> {
    // Even where the read showed nothing: it may have been stale, and missed an earlier attempt's points.
    await this.api.remove(span);
    const sent = points.filter(({ start }) => start >= span.start && start < span.end);
    const refused = await this.insertWhatIsTaken(sent);
    if (refused.length === sent.length && sent.length >= TOO_MANY_TO_BE_BAD) {
      throw new DeliveryError("retry", "Google refuses every point.");
    }
    const taken = points.filter((point) => !refused.includes(point));
    if (differingSpan(taken, await this.api.read(day)) === undefined) return taken;
    throw new DeliveryError("retry", "Google does not yet show what was written.");
  }

  /** One bad point fails the whole request, so a refused batch is halved until the point stands alone. */
  private async insertWhatIsTaken(points: readonly Point[]): Promise<Point[]> {
    if (points.length === 0) return [];
    try {
      await this.api.insert(points);
      return [];
    } catch (error) {
      const { status, reason } = failureOf(error);
      if (status !== 400 || !["", "invalidArgument"].includes(reason)) throw error;
    }
    if (points.length === 1) return [...points];
    const half = points.length >> 1;
    return [
      ...(await this.insertWhatIsTaken(points.slice(0, half))),
      ...(await this.insertWhatIsTaken(points.slice(half))),
    ];
  }
}
