// What an account with no steps sees.

import type { VNode } from "preact";
import { Choices } from "../add-source/choices.js";
import { ImportCard } from "../add-source/history.js";
import { useDashboard } from "../context.js";

export function GettingStarted(): VNode {
  if (!useDashboard().canManage) return <p class="card muted">The steps appear here once a source has sent some.</p>;
  return (
    <>
      <h2>Add a source: what do you have?</h2>
      <Choices />
      <ImportCard />
    </>
  );
}
