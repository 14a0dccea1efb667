// Which browsers and devices cannot sync, and what to do instead. docs/browser-sync.md has the same lists.

import type { VNode } from "preact";
import { Card, ListItem } from "./shared.js";

const BROWSERS = [
  [
    "iPhone and iPad, in any browser",
    "They have no Web Bluetooth. Let the device's app write to Apple Health, and add the iPhone as a source.",
  ],
  ["Safari and Firefox", "They have no Web Bluetooth. Use Chrome or Edge."],
  ["A page on plain http", "Browsers allow Bluetooth only on https and on localhost. Use your Worker's https address."],
] as const;

const DEVICES = [
  [
    "Mi Band 7, Zepp OS watches, and a Mi Band 6 with late firmware",
    "Their login needs the curve sect163r2, which no browser has. Use the agent, on a computer or a Raspberry Pi.",
  ],
  [
    "PineTime, Da Fit watches, walking pads and MetaWear boards",
    "They keep no dated history, so they must stay connected. Use the agent.",
  ],
  [
    "Fitbit, Apple Watch, Galaxy Watch, Garmin, and Xiaomi Band 8 and later",
    "stepwire cannot read them over Bluetooth. Add your phone as a source, or import an export.",
  ],
] as const;

/** Undefined if this browser can sync. */
export function whyUnsupported(): string | undefined {
  if (!isSecureContext) return "This page is on plain http, where no browser allows Bluetooth. Open it by https.";
  if ("bluetooth" in navigator) return undefined;
  return "It has no Web Bluetooth. Use Chrome or Edge, on Android or a computer. On Linux, first switch on chrome://flags/#enable-web-bluetooth.";
}

function List({ title, rows }: { title: string; rows: readonly (readonly [string, string])[] }): VNode {
  return (
    <Card title={title}>
      <ul class="list">
        {rows.map(([what, advice]) => (
          <ListItem key={what} title={what} text={advice} />
        ))}
      </ul>
    </Card>
  );
}

export function Limits(): VNode {
  return (
    <div class="columns even">
      <List title="Browsers that cannot sync" rows={BROWSERS} />
      <List title="Devices that cannot sync here" rows={DEVICES} />
    </div>
  );
}
