// How to set the Worker's secrets on Cloudflare's dashboard.

import type { RenderableProps, VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { toHex } from "../../../common/index.js";
import { useAction } from "../components/action.js";
import { Setting } from "../components/copy.js";
import { ExternalLink } from "../components/page.js";

const SECRET_NAMES = ["ADMIN_TOKEN", "SECRET_KEY"];
const SECRET_BYTES = 24;

function RandomSecret({ name }: { name: string }): VNode {
  const value = useMemo(() => toHex(crypto.getRandomValues(new Uint8Array(SECRET_BYTES))), []);
  return <Setting name={name} value={value} />;
}

/** The admin token is saved first, because a phone may load this page again, with new values, while Cloudflare's is open. */
function Instructions({ names, children }: RenderableProps<{ names: readonly string[] }>): VNode {
  const [values, secrets] =
    names.length > 1 ? ["these random values", "both secrets"] : ["this random value", "the secret"];
  return (
    <ol class="instructions">
      <li>
        <p>
          This browser has made {values}.{" "}
          {names.includes("ADMIN_TOKEN") &&
            "Save the admin token in a password manager now, because you sign in with it."}
        </p>
        {names.map((name) => (
          <RandomSecret key={name} name={name} />
        ))}
      </li>
      <li>
        On <ExternalLink href="https://dash.cloudflare.com/">Cloudflare’s dashboard</ExternalLink>, open Workers &
        Pages, this Worker, and Settings.
      </li>
      <li>Under Variables and Secrets, add or edit {secrets}, with the type Secret.</li>
      <li>Choose Deploy. {children}</li>
    </ol>
  );
}

/** Only the secrets that `problem` names are offered, because a new SECRET_KEY would end every token. */
export function MissingSecrets({ problem, checkAgain }: { problem: string; checkAgain(): Promise<void> }): VNode {
  const names = SECRET_NAMES.filter((name) => problem.includes(name));
  const [hasChecked, setHasChecked] = useState(false);
  const { run, isBusy } = useAction(() => checkAgain().then(() => setHasChecked(true)));
  return (
    <>
      <Instructions names={names}>Then come back here.</Instructions>
      {hasChecked && !isBusy && (
        <p class="notice warning" role="alert">
          The Worker still lacks {names.join(" and ")}. A deployment can take a minute.
        </p>
      )}
      <button type="button" class="primary" aria-disabled={isBusy} onClick={run}>
        Check again
      </button>
    </>
  );
}

export function LostAdminToken(): VNode {
  return (
    <details>
      <summary>Where is the admin token?</summary>
      <div class="stack small">
        <p class="muted">
          It is the <code>ADMIN_TOKEN</code> that you gave when you deployed this Worker. On your own machine it is in{" "}
          <code>serve.json</code>, in the data folder. If it is lost, set a new one:
        </p>
        <Instructions names={["ADMIN_TOKEN"]}>Your steps and all other tokens stay as they are.</Instructions>
      </div>
    </details>
  );
}
