// The list of devices, with the time when each was last seen and its battery.

import type { VNode } from "preact";
import type { SourceStatus } from "../../../sync/index.js";
import { useDashboard } from "../context.js";
import { formatAgo } from "../format.js";
import { Swatch } from "./colours.js";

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

export function SourceName({ source: { name, quiet, excluded } }: { source: SourceStatus }): VNode {
  return (
    <>
      <Swatch name={name} />
      <bdi>{name}</bdi> {quiet && <span class="badge warning">Quiet</span>}{" "}
      {excluded && <span class="badge">Not counted</span>}
    </>
  );
}

export function Devices(): VNode {
  const devices = useDashboard().sources.filter(({ heardAt }) => heardAt !== null);
  if (devices.length === 0) {
    return (
      <p class="muted">
        No device has sent steps yet. On a computer near your ring or watch, run <code>stepwire init</code>.
      </p>
    );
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
