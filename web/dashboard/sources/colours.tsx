// A source has the same colour wherever it is shown.

import type { VNode } from "preact";
import { useDashboard } from "../context.js";

const HUES = ["green", "blue", "amber", "pink", "teal", "grey"];
/** By a source's `colour`. There are more of these than hues, so the second round uses another shade. */
export const COLOURS = [
  ...HUES.map((name, index) => ({ name, css: `var(--series-${index + 1})` })),
  ...HUES.map((name, index) => ({
    name: `strong ${name}`,
    css: `color-mix(in oklab, var(--series-${index + 1}) 55%, var(--ink))`,
  })),
];

export function useColours(): (name: string) => string {
  const { sources } = useDashboard();
  return (name) => COLOURS[sources.find((source) => source.name === name)?.colour ?? 0]?.css ?? "var(--muted)";
}

export function Swatch({ name }: { name: string }): VNode {
  return <i class="swatch" style={{ background: useColours()(name) }} />;
}
