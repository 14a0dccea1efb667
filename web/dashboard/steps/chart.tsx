// Bars stacked by source, and a table with the same numbers.

import type { VNode } from "preact";
import { formatNumber } from "../format.js";
import { Swatch, useColours } from "../sources/colours.js";
import { Title } from "../sources/title.js";
import { type Bar, goalLines } from "./bars.js";
import { useCursor } from "./cursor.js";
import { sum } from "./statistics.js";

/** More legend entries would not fit above the bars. The table lists all sources. */
const LEGEND_ENTRIES_MAX = 4;

interface Props {
  readonly title: string;
  readonly bars: readonly Bar[];
  readonly names: readonly string[];
}

const percent = (share: number): string => `${(100 * share).toFixed(3)}%`;

/** The values of two to four grid lines. They are round numbers, and the last is at least `highest`. */
function gridOf(highest: number): number[] {
  const magnitude = 10 ** Math.floor(Math.log10(highest / 4));
  const step = magnitude * ([1, 2, 2.5, 5].find((factor) => 4 * factor * magnitude >= highest) ?? 10);
  return Array.from({ length: Math.ceil(highest / step) }, (_, index) => (index + 1) * step);
}

type StackProps = { bar: Bar; x: number; width: number; top: number; colours: string[] };

function Stack({ bar, x, width, top, colours }: StackProps): VNode {
  const scale = bar.height / top / Math.max(1, sum(bar.parts));
  return (
    <g class="stacked">
      {bar.parts.map(
        (steps, part) =>
          steps > 0 && (
            <rect
              key={part}
              x={percent(x)}
              width={percent(width)}
              y={percent(1 - scale * sum(bar.parts.slice(0, part + 1)))}
              height={percent(scale * steps)}
              style={{ fill: colours[part] }}
            />
          ),
      )}
    </g>
  );
}

export function Chart({ title, bars, names }: Props): VNode {
  const colours = names.map(useColours());
  const past = bars.filter(({ isFuture }) => !isFuture);
  const { index, attributes } = useCursor({
    label: title,
    count: Math.max(1, past.length),
    start: past.length - 1,
    describe: (at) => `${bars[at]?.label}: ${bars[at]?.text}`,
    open: (at) => bars[at]?.href && location.assign(bars[at].href),
  });
  const picked = index === undefined ? undefined : bars[index];
  const goals = goalLines(bars);
  const grid = gridOf(Math.max(40, ...bars.map(({ height, goal = 400 }) => Math.max(height, goal))));
  const [top, slot] = [grid.at(-1) as number, 1 / bars.length];
  const width = Math.min(0.66 * slot, 0.07);
  const legend = names.flatMap((name, part) =>
    (picked ? [picked] : bars).some(({ parts }) => parts[part]) ? { name, steps: picked?.parts[part] } : [],
  );
  const named = legend.length > LEGEND_ENTRIES_MAX ? legend.slice(0, LEGEND_ENTRIES_MAX - 1) : legend;
  return (
    <div class="chart">
      <div class="readout">
        <h2>
          {picked ? (
            <>
              {picked.text} <span class="muted when">{picked.label}</span>
            </>
          ) : (
            title
          )}
        </h2>
        <p class={`legend muted small${names.length > 1 ? " several" : ""}`}>
          {named.map(({ name, steps }) => (
            <span key={name}>
              <Swatch name={name} />
              <Title name={name} />
              {steps !== undefined && <b>{formatNumber(steps)}</b>}
            </span>
          ))}
          {named !== legend && <span class="whole">and {legend.length - named.length} more</span>}
          {goals.length > 0 && !picked && (
            <span class="whole">
              <i class="swatch goal" />
              goal
            </span>
          )}
        </p>
      </div>
      <div class="plot" {...attributes}>
        <svg aria-hidden="true">
          {[0, ...grid].map((value) => (
            <g key={value}>
              <line class="rule" x2="100%" y1={percent(1 - value / top)} y2={percent(1 - value / top)} />
              <text x="100%" dx="8" y={percent(1 - value / top)} dy="4">
                {value < 1000 ? value : `${formatNumber(value / 1000)}k`}
              </text>
            </g>
          ))}
          {bars.map((bar, at) => (
            <g key={at} class={picked && bar !== picked ? "dimmed" : undefined}>
              {!bar.isFuture && (
                <rect
                  class={`slot${bar === picked ? " picked" : ""}${bar.href ? " opens" : ""}`}
                  data-index={at}
                  x={percent(at * slot)}
                  width={percent(slot)}
                  height="100%"
                  rx="6"
                />
              )}
              <Stack bar={bar} x={(at + 0.5) * slot - width / 2} width={width} top={top} colours={colours} />
              <text class="tick" x={percent((at + 0.5) * slot)} y="100%" dy="20">
                {bar.tick}
                {bar.tickRest && <tspan class="if-room">{bar.tickRest}</tspan>}
              </text>
            </g>
          ))}
          {goals.map(({ start, end, goal }) => {
            const y = percent(1 - goal / top);
            return <line key={start} class="goal" x1={percent(start * slot)} x2={percent(end * slot)} y1={y} y2={y} />;
          })}
        </svg>
        {legend.length === 0 && <p class="muted">No steps</p>}
      </div>
    </div>
  );
}

export function ChartTable({ title, bars, names }: Props): VNode {
  return (
    <details>
      <summary>Show as a table</summary>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a region that scrolls must be reachable by keyboard. */}
      <section class="scrollable" tabIndex={0} aria-label={`${title}, as a table`}>
        <table>
          <thead>
            <tr>
              <th scope="col">When</th>
              <th scope="col" class="number">
                Total
              </th>
              {names.map((name) => (
                <th key={name} scope="col" class="number">
                  <Title name={name} />
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {bars
              .filter(({ isFuture }) => !isFuture)
              .map(({ label, parts, text, href }, at) => (
                <tr key={at}>
                  <th scope="row">{href ? <a href={href}>{label}</a> : label}</th>
                  <td class="number">{text}</td>
                  {parts.map((steps, part) => (
                    <td key={part} class="number muted">
                      {formatNumber(steps)}
                    </td>
                  ))}
                </tr>
              ))}
          </tbody>
        </table>
      </section>
    </details>
  );
}
