// The page for someone who is not signed in.

import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { call, signIn } from "./api.js";
import { useAction } from "./components/action.js";
import { Command } from "./components/copy.js";
import { DecorativeBars, Footer, Header } from "./components/page.js";
import { ErrorNotice } from "./components/states.js";
import { focusHeading } from "./focus.js";

const MESSAGES = {
  openedLink: [
    "Sign in to see your steps",
    "This link works once, and keeps this browser signed in. Continue only if you created it yourself.",
  ],
  noSession: [
    "Your steps live here",
    "There is no password. Run this where stepwire is logged in, and open the link that it prints.",
  ],
  staleLink: ["This link no longer works", "A link works once, for ten minutes. Run this for a new one."],
  expired: ["You have been signed out", "The session has expired or was ended elsewhere. Run this for a new link."],
  signedOut: ["You are signed out", "To sign in again, run this and open the link that it prints."],
  deleted: [
    "Your account is deleted",
    "Its steps, tokens and destinations are gone. Steps already sent to destinations stay there.",
  ],
} as const;

export type SignInReason = keyof typeof MESSAGES;

interface Props {
  readonly reason: SignInReason;
  readonly link: string | undefined;
  /** Undefined means that the visitor is signed in. */
  onChange(reason: SignInReason | undefined): void;
}

/** Signing in needs a click, because a messenger or mail scanner that previews the link may run the page's script. */
function SignInButton({ link = "", onChange }: Omit<Props, "reason">): VNode {
  const button = useRef<HTMLButtonElement>(null);
  const { run, isBusy, error } = useAction(async () => {
    try {
      await signIn(link);
      onChange(undefined);
    } catch (error) {
      if ((error as { code?: string }).code !== "STALE_LINK") throw error;
      onChange("staleLink");
    }
  });
  useEffect(() => button.current?.focus(), []);
  return (
    <>
      <ErrorNotice error={error} />
      <button type="button" class="primary" ref={button} aria-disabled={isBusy} onClick={run}>
        Sign in
      </button>
    </>
  );
}

function StillSignedIn({ onChange }: Pick<Props, "onChange">): VNode | null {
  const [isSignedIn, setSignedIn] = useState(false);
  useEffect(() => {
    call("GET /v1/account", {}).then(
      () => setSignedIn(true),
      () => setSignedIn(false),
    );
  }, []);
  if (!isSignedIn) return null;
  return (
    <button type="button" class="primary" onClick={() => onChange(undefined)}>
      Continue, still signed in
    </button>
  );
}

export function SignInPage({ reason, link, onChange }: Props): VNode {
  const needsLink = reason !== "openedLink" && reason !== "deleted";
  const [title, text] = MESSAGES[reason];
  useEffect(() => {
    document.title = `${title} · stepwire`;
    if (reason !== "openedLink") focusHeading();
  }, [reason, title]);
  return (
    <>
      <Header />
      <main class="page sign-in">
        <div class="card stack">
          <DecorativeBars />
          <h1>{title}</h1>
          <p class="muted">{text}</p>
          {reason === "openedLink" && <SignInButton link={link} onChange={onChange} />}
          {needsLink && <Command text="stepwire dashboard" />}
          {reason === "noSession" && (
            <p class="muted small">
              First time? Start with <code>stepwire login {location.origin}</code> and your token.
            </p>
          )}
          {needsLink && location.hostname === "127.0.0.1" && (
            <p class="muted small">If this is the demo, use the newest link in its terminal instead.</p>
          )}
          {reason === "staleLink" && <StillSignedIn onChange={onChange} />}
        </div>
      </main>
      <Footer />
    </>
  );
}
