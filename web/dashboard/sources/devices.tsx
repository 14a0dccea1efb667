// The list of devices, with the time when each was last seen and its battery.

import type { VNode } from "preact";
import type { SourceStatus } from "../../../sync/index.js";
import { hasOnlyApps } from "../../../sync/internal.js";
import { useDashboard } from "../context.js";
import { formatAgo } from "../format.js";
import { Swatch } from "./colours.js";
import { Title } from "./title.js";

const LOW_BATTERY = 15;

export function Battery({ percent }: { percent: number }): VNode {
  return (
    <span class={`battery small${percent <= LOW_BATTERY ? " low" : ""}`}>
      <span class="visually-hidden">Battery </span>
      {Math.round(percent)}%
      <svg viewBox="0 0 24 12" aria-hidden="true">
        <path d="M3 .5h15a2.5 2.5 0 0 1 2.5 2.5v6a2.5 2.5 0 0 1-2.5 2.5H3A2.5 2.5 0 0 1 .5 9V3A2.5 2.5 0 0 1 3 .5zM23 4.5v3" />
        <rect x="2" y="2" width={Math.max(1.5, 0.17 * percent)} height="8" rx="1.2" />
      </svg>
    </span>
  );
}

export function SourceName({ source }: { source: SourceStatus }): VNode {
  const { sources, feedProblems } = useDashboard();
  const { name, quiet, excluded } = source;
  return (
    <>
      {hasOnlyApps(source, sources) ? <i class="swatch hollow" /> : <Swatch name={name} />}
      <Title name={name} /> {quiet && <span class="badge warning">Quiet</span>}{" "}
      {feedProblems.some((problem) => problem.source === name) && <span class="badge bad">Problem</span>}{" "}
      {excluded && <span class="badge">Not counted</span>}
    </>
  );
}

export function Devices(): VNode {
  const { sources, canManage } = useDashboard();
  const devices = sources.filter(({ heardAt }) => heardAt !== null);
  if (devices.length === 0) {
    return <p class="muted">No phone or device has sent steps yet. {canManage && <a href="#/add">Add a source</a>}</p>;
  }
  return (
    <ul class="list">
      {devices.map((source) => (
        <li key={source.name}>
          <div>
            <p>
              <SourceName source={source} />
            </p>
            <p class="muted small indented">Last seen {formatAgo(source.heardAt as string)}</p>
          </div>
          {source.battery !== null && <Battery percent={source.battery} />}
        </li>
      ))}
    </ul>
  );
}
