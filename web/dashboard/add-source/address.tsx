// The address that a phone or a Pi must use, and whether it can.

import type { VNode } from "preact";
import { isOnThisMachine, isPublicName } from "../../../sync/internal.js";
import { useDashboard } from "../context.js";

export function useWorkerUrl(): string {
  const { publicUrl } = useDashboard().account;
  return publicUrl !== undefined && URL.canParse(publicUrl) ? publicUrl : location.origin;
}

export function AddressWarning({ sender = "A phone" }: { sender?: string }): VNode | null {
  const url = useWorkerUrl();
  const { protocol, hostname, host } = new URL(url);
  if (isOnThisMachine(url)) {
    return (
      <p class="notice warning">
        <strong>{sender} cannot reach this address.</strong> <code>{host}</code> works only on the computer that runs
        the Worker. Deploy it to Cloudflare, or start <code>stepwire serve</code> with <code>--host 0.0.0.0</code> and
        open this page at that computer’s address on your network.
      </p>
    );
  }
  const [isPrivate, isPlain] = [!isPublicName(hostname), protocol !== "https:"];
  if (!isPrivate && !isPlain) return null;
  return (
    <p class="notice warning">
      <strong>{sender} may not reach this address.</strong>
      {isPrivate && ` ${host} probably works only on your own network, so steps would wait until it is there.`}
      {isPlain && " It is plain http, so the token is not encrypted, and some apps refuse it."}
    </p>
  );
}
