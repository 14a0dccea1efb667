// Which source each step of a period is credited to, and what was left out.

import type { VNode } from "preact";
import type { Breakdown } from "../../../sync/internal.js";
import { formatNumber } from "../format.js";
import { Swatch, useColours } from "../sources/colours.js";
import { Title } from "../sources/title.js";
import { sum } from "./statistics.js";

export function BreakdownTable({ breakdown: { sources } }: { breakdown: Breakdown }): VNode {
  const colourOf = useColours();
  if (sources.length === 0) return <p class="muted">No source reported steps for this time.</p>;
  const overlap = sum(sources.map((source) => source.overlap));
  const most = Math.max(...sources.map((source) => source.steps + source.overlap + source.excluded));
  return (
    <>
      <table class="breakdown">
        <thead>
          <tr>
            <th scope="col">Source</th>
            <th scope="col" class="number">
              Counted
            </th>
            <th scope="col" class="number">
              Left out
            </th>
          </tr>
        </thead>
        <tbody>
          {sources
            .toSorted((a, b) => b.steps - a.steps)
            .map(({ name, steps, overlap, excluded }) => (
              <tr key={name}>
                <th scope="row">
                  <Swatch name={name} />
                  <Title name={name} /> {excluded > 0 && <span class="badge">Not counted</span>}
                  <span class="share" style={{ color: colourOf(name) }}>
                    {steps > 0 && <i style={{ width: `${(100 * steps) / most}%` }} />}
                    {overlap + excluded > 0 && (
                      <i class="hatched" style={{ width: `${(100 * (overlap + excluded)) / most}%` }} />
                    )}
                  </span>
                </th>
                <td class="number">
                  <strong>{formatNumber(steps)}</strong>
                </td>
                <td class="number muted">{formatNumber(overlap + excluded)}</td>
              </tr>
            ))}
        </tbody>
      </table>
      <p class="muted small">
        {overlap > 0
          ? `Each step counts once: ${formatNumber(overlap)} steps were reported twice, and are left out as overlap.`
          : "Nothing is left out as overlap."}
      </p>
    </>
  );
}
