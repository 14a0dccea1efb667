// Signs a phone in with a QR code.

import type { VNode } from "preact";
import { MINUTE_MS } from "../../../sync/internal.js";
import { AddressWarning } from "../add-source/address.js";
import { call } from "../api.js";
import { useAction } from "../components/action.js";
import { Setting } from "../components/copy.js";
import { ErrorNotice } from "../components/states.js";
import { useTemporary } from "../context.js";
import { linkLeadingTo } from "../route.js";

/** The code is taken away just before its link expires. */
const SHOWN_MS = 9.5 * MINUTE_MS;
/** The light margin that the standard asks for, in modules. */
const QUIET_ZONE = 4;

interface Code {
  readonly url: string;
  readonly size: number;
  readonly outline: string;
}

async function makeCode(path: string): Promise<Code> {
  const [{ encode }, link] = await Promise.all([import("uqr"), call("POST /v1/sessions/links", {})]);
  const url = linkLeadingTo(link.url, path);
  const { data, size } = encode(url, { border: QUIET_ZONE });
  const squares = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : "")));
  return { url, size, outline: squares.join("") };
}

/** `path` is the page that the phone lands on, such as "add/iphone". */
export function PhoneSignIn({ path = "", hasWarned = false }: { path?: string; hasWarned?: boolean }): VNode {
  const [code, setCode] = useTemporary<Code>(SHOWN_MS);
  const { run, isBusy, error } = useAction(async () => setCode(await makeCode(path)));
  return (
    <>
      <div class="row">
        <button type="button" aria-disabled={isBusy} onClick={run}>
          {code ? "Show a new code" : "Show a QR code"}
        </button>
      </div>
      <ErrorNotice error={error} />
      {code && (
        <>
          {!hasWarned && <AddressWarning />}
          <svg class="qr-code" viewBox={`0 0 ${code.size} ${code.size}`} role="img" aria-label="QR code of the link">
            <path d={code.outline} />
          </svg>
          <p class="muted small" role="status">
            Scan it with the phone’s camera. It signs in whoever uses it first, within ten minutes.
          </p>
          <Setting name="Or open this link" value={code.url} />
        </>
      )}
    </>
  );
}
