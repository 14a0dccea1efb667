// Older steps come from an app's export, which only the command can read.

import type { RenderableProps, VNode } from "preact";
import { Command } from "../components/copy.js";
import { Card } from "../components/page.js";
import { useWorkerUrl } from "./address.js";

export function ImportCard({ children }: RenderableProps<object>): VNode {
  return (
    <Card title="Bring your history">
      <p class="muted">
        {children ??
          "You can import an export from Apple Health, Health Connect, Fitbit, Google Fit and other apps, or any CSV of steps."}{" "}
        That needs a computer with stepwire installed.
      </p>
      <details>
        <summary>Show the commands</summary>
        <div class="stack">
          <Command text={`stepwire login ${useWorkerUrl()}\nstepwire import takeout.zip`} />
          <p class="muted small">
            Logging in asks for a token. Create one that may upload and read in <a href="#/settings">Settings</a>.
          </p>
        </div>
      </details>
    </Card>
  );
}
