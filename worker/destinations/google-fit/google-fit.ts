// Google Fit gets one point per UTC quarter-hour, so that its hours and days agree with the
// ledger's in every zone.
//
// Its PATCH only inserts and has no idempotency key. So a day is read, the part that differs is
// deleted and written again, and the day is read back. Cut off anywhere, doing it all again is right.

import type { Span } from "../../../sync/days.js";
import { QUARTER_MS, type Report, share } from "../../ledger/credit.js";
import { DeliveryError, type Destination, type DestinationContext, type Refusal } from "../destination.js";
import { deliveryErrorOf, failureOf } from "./failure.js";
import { FitApi, type FitSettings, type Point } from "./fit-api.js";

/** Google refuses a point of more than ten steps a second. */
const STEP_MS_MIN = 100;

function pointsOf(day: Span, credited: readonly Report[]): Point[] {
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
  if (differing.length === 0) return undefined;
  const [start, end] = [
    Math.min(...differing.map((point) => point.start)),
    Math.max(...differing.map((point) => point.end)),
  ];
  return { start: Math.floor(start / QUARTER_MS) * QUARTER_MS, end: Math.ceil(end / QUARTER_MS) * QUARTER_MS };
}

export class GoogleFit implements Destination {
  private readonly api: FitApi;

  constructor(context: DestinationContext<FitSettings>) {
    this.api = new FitApi(context);
  }

  async deliver(day: Span, credited: readonly Report[]): Promise<Refusal | undefined> {
    const all = pointsOf(day, credited);
    const wanted = all.filter(({ start, end, steps }) => steps * STEP_MS_MIN <= end - start);
    const turnedDown = await this.reconcile(day, wanted).catch((error: unknown) => {
      throw deliveryErrorOf(error);
    });
    const refused = all.filter((point) => !wanted.includes(point) || turnedDown.includes(point));
    if (refused[0] === undefined) return undefined;
    const reason = `Google Fit does not take the ${refused[0].steps} steps of the quarter-hour from ${new Date(refused[0].start).toISOString()}. The ledger keeps them.`;
    return { steps: refused.reduce((sum, { steps }) => sum + steps, 0), reason };
  }

  /** Resolves to the points that Google refused. */
  private async reconcile(day: Span, wanted: readonly Point[]): Promise<Point[]> {
    const span = differingSpan(wanted, await this.api.read(day));
    if (span === undefined) return [];
    // Even where the read showed nothing: it may have been stale, and missed an earlier attempt's points.
    await this.api.remove(span);
    const refused = await this.insertWhatIsTaken(wanted.filter(({ start }) => start >= span.start && start < span.end));
    if (
      differingSpan(
        wanted.filter((point) => !refused.includes(point)),
        await this.api.read(day),
      ) === undefined
    ) {
      return refused;
    }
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
      if (status !== 400 || reason.startsWith("invalid_")) throw error;
    }
    if (points.length === 1) return [...points];
    const half = points.length >> 1;
    return [
      ...(await this.insertWhatIsTaken(points.slice(0, half))),
      ...(await this.insertWhatIsTaken(points.slice(half))),
    ];
  }
}
