// The page for someone who is not signed in.

import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { SessionState } from "../../../sync/internal.js";
import { forgetSetups } from "../add-source/saved-setup.js";
import { codeOf, sessionState, signIn } from "../api.js";
import { useAction } from "../components/action.js";
import { Command } from "../components/copy.js";
import { DecorativeBars, Footer, Header } from "../components/page.js";
import { ErrorNotice, Loading } from "../components/states.js";
import { focusHeading } from "../focus.js";
import { LostAdminToken, MissingSecrets } from "./secrets.js";
import { TokenForm } from "./token-form.js";

const MESSAGES = {
  openedLink: [
    "Sign in to see your steps",
    "This link works once, and keeps this browser signed in. Continue only if you created it yourself.",
  ],
  notConfigured: ["This Worker needs its secrets", "It is deployed, but a secret is missing or too short."],
  newWorker: [
    "Set up your ledger",
    "This Worker is ready, and has no account yet. Give its admin token to make yours.",
  ],
  noSession: ["Your steps live here", "Sign in to see them."],
  staleLink: ["This link no longer works", "A link works once, for ten minutes. Get a new one, or sign in here."],
  expired: ["You have been signed out", "The session has expired or was ended elsewhere."],
  signedOut: ["You are signed out", "Your steps keep arriving. Sign in again to see them."],
  noToken: [
    "You have been signed out",
    "Your account has no token left that can sign in. Its steps are still there, and the admin token lets you back in.",
  ],
  deleted: [
    "Your account is deleted",
    "Its steps, tokens and destinations are gone. Steps already sent to destinations stay there. With the admin token you can start a new account.",
  ],
} as const;

export type SignInReason = keyof typeof MESSAGES;

interface Props {
  readonly reason: SignInReason;
  readonly link: string | undefined;
  /** Undefined means that the visitor is signed in. */
  onChange(reason: SignInReason | undefined): void;
}

interface WorkerState extends SessionState {
  /** The Worker's message, if it is not set up. */
  readonly setupProblem?: string;
}

/** Signing in needs a click, because a messenger or mail scanner that previews the link may run the page's script. */
function SignInButton({ link = "", onChange }: Omit<Props, "reason">): VNode {
  const button = useRef<HTMLButtonElement>(null);
  const { run, isBusy, error } = useAction(async () => {
    try {
      await signIn(link);
      onChange(undefined);
    } catch (error) {
      if (codeOf(error) !== "STALE_LINK") throw error;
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

function OtherWays(): VNode {
  return (
    <details>
      <summary>Other ways to sign in</summary>
      <div class="stack muted small">
        <p>In a browser that is signed in, open Settings and choose “Show a QR code”.</p>
        <p>If the Worker is someone else’s, ask them for a token of your own. It works in the field above.</p>
        <p>On a computer where stepwire is logged in, this prints a link. The demo prints its own links.</p>
        <Command text="stepwire dashboard" />
      </div>
    </details>
  );
}

/** If the Worker cannot be asked, the page gives its general advice. */
function askWorker(): Promise<WorkerState> {
  return sessionState().catch((error: Error) => ({
    state: "none",
    ...(codeOf(error) === "NOT_CONFIGURED" && { setupProblem: error.message }),
  }));
}

/** Undefined until the Worker has answered. */
function reasonToShow(given: SignInReason, worker: WorkerState | undefined): SignInReason | undefined {
  if (given === "openedLink") return given;
  if (worker === undefined) return undefined;
  if (worker.setupProblem) return "notConfigured";
  // A stale link may be for another account than this browser's last one.
  if (given !== "staleLink" && (worker.state === "noToken" || worker.state === "deleted")) return worker.state;
  return worker.isNew && given !== "deleted" ? "newWorker" : given;
}

export function SignInPage({ reason: given, link, onChange }: Props): VNode {
  const [answer, setAnswer] = useState<WorkerState & { given: SignInReason }>();
  const ask = async (): Promise<void> => setAnswer({ ...(await askWorker()), given });
  useEffect(() => {
    if (given !== "openedLink") void ask();
  }, [given]);

  const worker = answer?.given === given ? answer : undefined;
  const reason = reasonToShow(given, worker);
  const [title, text] = reason ? MESSAGES[reason] : ["Sign in"];
  useLayoutEffect(() => {
    document.title = `${title} · stepwire`;
    if (reason !== "openedLink") focusHeading();
    if (worker && worker.state !== "active") forgetSetups();
  }, [reason]);

  return (
    <>
      <Header />
      <main class="page sign-in">
        <div class="card stack">
          <DecorativeBars />
          <h1>{title}</h1>
          {reason ? <p class="muted">{text}</p> : <Loading height="12rem" />}
          {reason === "openedLink" && <SignInButton link={link} onChange={onChange} />}
          {worker?.setupProblem && <MissingSecrets problem={worker.setupProblem} checkAgain={ask} />}
          {worker?.state === "active" && (
            <button type="button" class="primary" onClick={() => onChange(undefined)}>
              Continue, still signed in
            </button>
          )}
          {worker && !worker.setupProblem && (
            <>
              <TokenForm
                isNewWorker={worker.isNew ?? false}
                wasDeleted={reason === "deleted"}
                lastUserId={worker.userId}
                onSignedIn={() => onChange(undefined)}
              />
              <div class="more-help">
                <LostAdminToken />
                {!worker.isNew && <OtherWays />}
              </div>
            </>
          )}
        </div>
      </main>
      <Footer />
    </>
  );
}
