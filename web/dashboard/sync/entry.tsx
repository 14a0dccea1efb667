// All that the dashboard's first load has of syncing: a link, and a page that loads the rest.

import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import { Failure, Loading } from "../components/states.js";
import { useDashboard } from "../context.js";
import { focusHeading } from "../focus.js";
import type { Route } from "../route.js";
import { hasDevice } from "./storage-key.js";

/** Nothing until a device has been set up in this browser. */
export function SyncLink(): VNode | null {
  if (!hasDevice(useDashboard().account.id)) return null;
  return (
    <div class="card row spread sync-link">
      <p class="muted">Read your ring or band.</p>
      <a class="button primary" href="#/sync/now">
        Sync now
      </a>
    </div>
  );
}

export function LazySyncPage({ route }: { route: Route }): VNode {
  const [{ module, error }, setState] = useState<{ module?: typeof import("./page.js"); error?: Error }>({});
  useEffect(() => {
    import("./page.js").then(
      (module) => setState({ module }),
      () => setState({ error: new Error("Check the connection.") }),
    );
  }, []);
  useLayoutEffect(() => void (module && focusHeading()), [module]);
  if (module) return <module.SyncPage route={route} />;
  return (
    <div class="card">
      <h1 class="visually-hidden">Sync</h1>
      {/* A browser remembers that an import has failed, until the page is loaded again. */}
      {error ? <Failure error={error} retry={async () => location.reload()} /> : <Loading height="16rem" />}
    </div>
  );
}
