// Chooses between the sign-in page and the signed-in dashboard.

import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import { session } from "./api.js";
import { useRoute } from "./route.js";
import { Shell } from "./shell.js";
import { SignInPage, type SignInReason } from "./sign-in/page.js";

export function App(): VNode {
  const route = useRoute();
  const [reason, setReason] = useState<SignInReason | undefined>(route.link === undefined ? undefined : "openedLink");
  const [link, setLink] = useState(route.link);
  const [wasSignedIn, setWasSignedIn] = useState(false);

  useEffect(() => {
    if (route.link === undefined) return;
    setLink(route.link);
    setReason("openedLink");
  }, [route]);

  useLayoutEffect(() => {
    const onEnded = (): void => setReason((current) => current ?? (wasSignedIn ? "expired" : "noSession"));
    session.addEventListener("ended", onEnded);
    return () => session.removeEventListener("ended", onEnded);
  }, [wasSignedIn]);

  if (reason) return <SignInPage reason={reason} link={link} onChange={setReason} />;
  return <Shell route={route} onLoaded={() => setWasSignedIn(true)} showSignedOut={setReason} />;
}
