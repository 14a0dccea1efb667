// A source has the same colour wherever it is shown.

import type { VNode } from "preact";
import { useDashboard } from "../context.js";

const COLOURS = 6;

export function useColours(): (name: string) => string {
  const { sources } = useDashboard();
  return (name) => {
    const found = sources.findIndex((source) => source.name === name);
    const index = Math.max(0, found);
    const colour = `var(--series-${(index % COLOURS) + 1})`;
    // There may be more sources than colours, so every second round of colours uses another shade.
    return index % (2 * COLOURS) < COLOURS ? colour : `color-mix(in oklab, ${colour} 55%, var(--ink))`;
  };
}

export function Swatch({ name }: { name: string }): VNode {
  return <i class="swatch" style={{ background: useColours()(name) }} />;
}
