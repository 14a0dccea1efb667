import type { VNode } from "preact";
import type { Output } from "../../../sync/internal.js";
import { formatDate, formatNumber } from "../format.js";

/** The days that a change would touch, in a box that scrolls. */
export function DayTable({ days, heading }: { days: Output<"previewZone">["days"]; heading: string }): VNode | null {
  if (days.length === 0) return null;
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it.
    <section class="day-table" tabIndex={0} aria-label={heading}>
      <table>
        <thead>
          <tr>
            <th scope="col">Day</th>
            <th scope="col" class="number">
              {heading}
            </th>
          </tr>
        </thead>
        <tbody>
          {days.map(({ date, steps }) => (
            <tr key={date}>
              <th scope="row">{formatDate(date, "dayAndYear")}</th>
              <td class="number">{formatNumber(steps)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}
