import type { VNode } from "preact";
import { signOut } from "../api.js";
import { useAction } from "../components/action.js";
import { PageTitle } from "../components/page.js";
import { ReadOnlyNotice } from "../components/states.js";
import { useDashboard } from "../context.js";
import { AccessCards } from "./access.js";
import { Deletion } from "./deletion.js";
import { Export } from "./export.js";
import { Preferences } from "./preferences.js";

export function SettingsPage(): VNode {
  const { canManage, showSignedOut, announce } = useDashboard();
  const { run, isBusy } = useAction(() =>
    signOut().then(
      () => showSignedOut("signedOut"),
      ({ message }: Error) => announce(`You are still signed in. ${message}`, "bad"),
    ),
  );
  return (
    <>
      <PageTitle title="Settings" text="Set your goal, control access, and export or delete your steps.">
        <button type="button" aria-disabled={isBusy} onClick={run}>
          Sign out
        </button>
      </PageTitle>
      <ReadOnlyNotice />
      <div class="columns even">
        {canManage && <Preferences />}
        <Export />
      </div>
      {canManage && (
        <>
          <AccessCards />
          <Deletion />
        </>
      )}
    </>
  );
}
