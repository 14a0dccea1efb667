// What an account with no steps sees.

import type { VNode } from "preact";
import { Choices } from "../add-source/choices.js";
import { ImportCard } from "../add-source/history.js";

export function GettingStarted(): VNode {
  return (
    <>
      <h2>Add a source: what do you have?</h2>
      <Choices />
      <ImportCard />
    </>
  );
}
