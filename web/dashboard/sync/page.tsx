// The page #/sync. It is a bundle of its own, with the readers and the agent's rules.

import "./no-generated-code.js";
import type { VNode } from "preact";
import type { Route } from "../route.js";
import { AddDeviceDialog, EditDeviceDialog } from "./device-dialog.js";
import { Limits, whyUnsupported } from "./limits.js";
import { loadSaved, type SavedDevice } from "./saved.js";
import {
  Card,
  counted,
  DialogButton,
  FormDialog,
  formatAgo,
  Name,
  PageTitle,
  ReadOnlyNotice,
  useDashboard,
  useEffect,
} from "./shared.js";
import { forgetDevice } from "./sync.js";
import { type SyncState, useSync } from "./use-sync.js";
import { KINDS } from "./wording.js";

function ForgetDialog({ device: { source, key } }: { device: SavedDevice }): VNode {
  const { account, canManage } = useDashboard();
  const submit = async (): Promise<string> => {
    await forgetDevice(account.id, source, canManage);
    return "This browser has forgotten the device.";
  };
  return (
    <FormDialog title="Forget this device?" submitLabel="Forget" isDestructive submit={submit}>
      <p>
        This removes <Name name={source} />
        {key !== undefined && " and its key"} from this browser. Its steps stay in your ledger.
      </p>
    </FormDialog>
  );
}

function Progress({ state: { outcome, text, fraction, notes } }: { state: SyncState }): VNode {
  const { today } = useDashboard();
  return (
    <>
      {outcome === "running" && <progress aria-label="Sync" {...(fraction !== undefined && { value: fraction })} />}
      {outcome === "done" ? (
        <p class="notice good">
          <strong>Synced.</strong> You have {counted(today.steps, "step")} today. <a href="#/">See your steps</a>
        </p>
      ) : (
        <p class={{ running: "", notChosen: "notice", stopped: "notice", failed: "notice bad" }[outcome]}>{text}</p>
      )}
      {notes.map((note) => (
        <p key={note} class="muted small">
          {note}
        </p>
      ))}
    </>
  );
}

function DeviceCard({ device, sync }: { device: SavedDevice; sync: ReturnType<typeof useSync> }): VNode {
  const { source, kind, memory, bluetoothName } = device;
  const status = useDashboard().sources.find(({ name }) => name === source);
  const isBusy = sync.state?.outcome === "running";
  const state = sync.state?.source === source ? sync.state : undefined;
  const isRunning = isBusy && state !== undefined;
  const facts = [
    bluetoothName ?? KINDS[kind].title,
    memory ? `read here ${formatAgo(memory.state.atMs)}` : "not read here yet",
    ...(typeof status?.battery === "number" ? [`battery ${status.battery}%`] : []),
  ];
  return (
    <section class="card stack sync-device">
      <div>
        <h2>
          <bdi>{status?.title ?? source}</bdi>
        </h2>
        <p class="muted small">{facts.join(" · ")}</p>
      </div>
      <div class="row">
        {/* One button for both, so that it keeps the focus. */}
        <button
          type="button"
          class={isRunning ? undefined : "primary"}
          aria-disabled={isBusy && !isRunning}
          onClick={() => (isRunning ? sync.stop() : sync.start(source))}
        >
          {isRunning ? "Stop" : "Sync now"}
          <span class="visually-hidden"> {source}</span>
        </button>
        {!isRunning && (
          <>
            <DialogButton class="quiet" subject={source} dialog={<EditDeviceDialog device={device} />}>
              Edit
            </DialogButton>
            <DialogButton class="quiet" subject={source} dialog={<ForgetDialog device={device} />}>
              Forget
            </DialogButton>
          </>
        )}
      </div>
      <div class="stack" aria-live="polite">
        {state && <Progress state={state} />}
        {state?.outcome === "notChosen" && (
          <div class="row">
            <button type="button" onClick={() => sync.start(source, true)}>
              List every device nearby
            </button>
          </div>
        )}
      </div>
    </section>
  );
}

function Devices({ route }: { route: Route }): VNode {
  const { account, canManage } = useDashboard();
  const { devices } = loadSaved(account.id);
  const sync = useSync();
  useEffect(() => {
    if (route.path[1] !== "now") return;
    history.replaceState(null, "", "#/sync");
    // The click on the Steps page still counts, unless this page was slow to load.
    const [only] = devices;
    if (only && devices.length === 1 && navigator.userActivation.isActive) void sync.start(only.source);
  }, [route]);
  const isFirst = devices.length === 0;
  return (
    <>
      {isFirst && <ReadOnlyNotice />}
      {devices.map((device) => (
        <DeviceCard key={device.source} device={device} sync={sync} />
      ))}
      <Card title={isFirst ? "Read a ring or band from here" : "Good to know"}>
        <p class="muted">
          This works with Colmi and QRing rings, Mi Band 2 to 6, Amazfit before Zepp OS, and Bangle.js 2. Close the
          device's own app first, and keep this page open while it syncs. A band's first sync can take many minutes.
        </p>
        <p class="muted">
          An agent may read the same device in between, under the same source. To keep this page at hand, choose "Add to
          Home screen" or "Install" in the browser's menu.
        </p>
        {canManage && (
          <div class="row">
            <DialogButton class={isFirst ? "primary" : ""} dialog={<AddDeviceDialog />}>
              {isFirst ? "Set up a device" : "Set up another device"}
            </DialogButton>
          </div>
        )}
      </Card>
    </>
  );
}

export function SyncPage({ route }: { route: Route }): VNode {
  const problem = whyUnsupported();
  return (
    <>
      <PageTitle title="Sync" text="Read a ring or band over Bluetooth, from this browser." />
      {problem ? (
        <p class="notice warning">
          <strong>This browser cannot sync.</strong> {problem}
        </p>
      ) : (
        <Devices route={route} />
      )}
      <Limits />
    </>
  );
}
