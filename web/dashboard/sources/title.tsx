// A source has the same title wherever it is shown.

import type { VNode } from "preact";
import { titleOf } from "../../../sync/internal.js";
import { useDashboard } from "../context.js";

export function useTitles(): (name: string) => string {
  const { sources } = useDashboard();
  return (name) => titleOf(name, sources);
}

/** The real name is in the tooltip. The Sources page shows both. */
export function Title({ name }: { name: string }): VNode {
  const title = useTitles()(name);
  return <bdi title={title === name ? undefined : name}>{title}</bdi>;
}
