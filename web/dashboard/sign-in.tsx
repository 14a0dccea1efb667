// The page for someone who is not signed in.

import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { SessionState } from "../../sync/internal.js";
import { sessionState, signIn } from "./api.js";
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
  noToken: [
    "You have been signed out",
    "Your account has no token left that can sign in. Its steps are still there. Run these for a new token.",
  ],
  deleted: [
    "Your account is deleted",
    "Its steps, tokens and destinations are gone. Steps already sent to destinations stay there. Run these to start a new account.",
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

/** The commands that get a token, log in with it, and print a link. */
function NewToken({ commands }: { commands: readonly string[] }): VNode {
  const { origin } = location;
  const lines = [...commands.map((command) => `stepwire ${command} --url ${origin}`), `stepwire login ${origin}`];
  return (
    <>
      <Command text={[...lines, "stepwire dashboard"].join("\n")} />
      <p class="muted small">
        <code>users</code> asks for the admin token: the Worker’s <code>ADMIN_TOKEN</code>, or the one in{" "}
        <code>serve.json</code>. If you are not the admin, ask for a token, and begin at <code>login</code>.
      </p>
    </>
  );
}

function NewLink({ isFirstVisit, userId }: { isFirstVisit: boolean; userId: string | undefined }): VNode {
  return (
    <>
      <Command text="stepwire dashboard" />
      {isFirstVisit && (
        <p class="muted small">
          First time? Start with <code>stepwire login {location.origin}</code> and your token.
        </p>
      )}
      {location.hostname === "127.0.0.1" && (
        <p class="muted small">If this is the demo, use the newest link in its terminal instead.</p>
      )}
      <details>
        <summary>No token that works?</summary>
        <div class="stack">
          <p class="muted small">If your token is lost or revoked, get a new one:</p>
          <NewToken commands={userId ? [`users reissue ${userId}`] : ["users list", "users reissue YOUR-ID"]} />
          <p class="muted small">
            If you have no account, use <code>users add</code> in place of <code>users reissue</code> and the id.
          </p>
        </div>
      </details>
    </>
  );
}

/** Undefined until the Worker has answered. If it cannot be asked, the page gives its general advice. */
function useSessionState(reason: SignInReason): SessionState | undefined {
  const [known, setKnown] = useState<SessionState & { reason: SignInReason }>();
  useEffect(() => {
    if (reason === "openedLink") return;
    sessionState().then(
      (answer) => setKnown({ ...answer, reason }),
      () => setKnown({ state: "none", reason }),
    );
  }, [reason]);
  return known?.reason === reason ? known : undefined;
}

export function SignInPage({ reason: given, link, onChange }: Props): VNode {
  const { state, userId } = useSessionState(given) ?? {};
  // A stale link may be for another account than this browser's last one.
  const reason = given !== "staleLink" && (state === "noToken" || state === "deleted") ? state : given;
  const needsLink = reason !== "openedLink" && reason !== "deleted" && reason !== "noToken";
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
          {needsLink && (
            <NewLink isFirstVisit={reason === "noSession"} userId={state === "deleted" ? undefined : userId} />
          )}
          {reason === "noToken" && <NewToken commands={[`users reissue ${userId}`]} />}
          {reason === "deleted" && <NewToken commands={["users add"]} />}
          {reason === "staleLink" && state === "active" && (
            <button type="button" class="primary" onClick={() => onChange(undefined)}>
              Continue, still signed in
            </button>
          )}
        </div>
      </main>
      <Footer />
    </>
  );
}
