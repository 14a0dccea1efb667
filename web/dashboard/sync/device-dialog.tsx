import type { VNode } from "preact";
import {
  type ClockPolicy,
  KEY_FORM,
  parseKey,
  sourceChoices,
  TURN_KINDS,
  type TurnKindName,
} from "../../../agent/index.js";
import type { SourceStatus } from "../../../sync/index.js";
import { BY_HAND_SOURCE, label } from "../../../sync/internal.js";
import type { Fields } from "../components/form.js";
import { changeDevice, loadSaved, type SavedDevice, save } from "./saved.js";
import { ExternalLink, Field, FormDialog, Select, useDashboard, useState } from "./shared.js";
import { CLOCKS, KINDS } from "./wording.js";

const KEY_HELP = "https://gadgetbridge.org/basics/pairing/huami-xiaomi-server/";
/** No source has an empty name. */
const NEW_SOURCE = "";

function checkedKey(text: string): string {
  if (parseKey(text)) return text;
  throw new Error(`A key has ${KEY_FORM}.`);
}

function checkedName(name: string, taken: readonly string[]): string {
  if (!label.safeParse(name).success) throw new Error("A name has 1 to 128 characters, and no control character.");
  // A source's name is uploaded.
  if (parseKey(name)) throw new Error("That name looks like a key. Give the device another name.");
  if (taken.includes(name)) throw new Error("A source has that name already. Choose it above, or give another name.");
  return name;
}

function KeyField({ isRequired }: { isRequired: boolean }): VNode {
  return (
    <>
      <Field label={isRequired ? "Key" : "New key, if it has changed"}>
        {/* A browser would offer to keep a password in its maker's cloud, and may send text to a spelling service. */}
        <input name="key" required={isRequired} autocomplete="off" autocapitalize="off" spellcheck={false} />
      </Field>
      <p class="muted small">
        It stays in this browser, and is never uploaded. The app that paired the band has it:{" "}
        <ExternalLink href={KEY_HELP}>how to read it out</ExternalLink>.
      </p>
    </>
  );
}

function ClockField({ selected }: { selected: ClockPolicy }): VNode {
  return (
    <>
      <Select label="Its clock" name="clock" options={Object.entries(CLOCKS)} selected={selected} />
      <p class="muted small">If an agent reads it too, let only the agent set the clock.</p>
    </>
  );
}

/** A source is chosen beforehand only if it is known to have a device of this kind. */
function SourceFields({ kind, sources }: { kind: TurnKindName; sources: readonly SourceStatus[] }): VNode {
  const known = sources.map((source) => ({ ...source, mark: 0 }));
  const choices = sourceChoices(TURN_KINDS[kind]().reader, "", known).map(({ source }) => source);
  const [name, setName] = useState(choices[0]?.device ? choices[0].name : NEW_SOURCE);
  const titleOf = (name: string): string => sources.find((source) => source.name === name)?.title ?? name;
  return (
    <>
      {choices.length > 1 && (
        <>
          <Field label="Source">
            <select name="source" value={name} onChange={({ currentTarget }) => setName(currentTarget.value)}>
              {choices.map((source) => (
                <option key={source?.name} value={source?.name ?? NEW_SOURCE}>
                  {source ? titleOf(source.name) : "A new source"}
                </option>
              ))}
            </select>
          </Field>
          <p class="muted small">If your ledger has this device already, choose it, so that no step counts twice.</p>
        </>
      )}
      {name === NEW_SOURCE && (
        <Field label="Name">
          <input name="name" required maxLength={128} defaultValue={KINDS[kind].source} />
        </Field>
      )}
    </>
  );
}

export function AddDeviceDialog(): VNode {
  const { account, sources } = useDashboard();
  const [kind, setKind] = useState<TurnKindName>("colmi-r02");
  const needsKey = TURN_KINDS[kind]().reader.keyAdvice !== undefined;
  const unavailable = [BY_HAND_SOURCE, ...loadSaved(account.id).devices.map(({ source }) => source)];
  const submit = async ({ text, all }: Fields): Promise<string> => {
    const source = all("source")[0] || checkedName(text("name"), [...unavailable, ...sources.map(({ name }) => name)]);
    const key = needsKey ? checkedKey(text("key")) : undefined;
    const device = { source, kind, key, clock: text("clock") as ClockPolicy };
    save(account.id, { devices: [...loadSaved(account.id).devices, device] });
    return "The device is set up.";
  };
  return (
    <FormDialog title="Set up a device" submitLabel="Save" submit={submit}>
      <Field label="Device">
        <select value={kind} onChange={({ currentTarget }) => setKind(currentTarget.value as TurnKindName)}>
          {Object.entries(KINDS).map(([name, { title }]) => (
            <option key={name} value={name}>
              {title}
            </option>
          ))}
        </select>
      </Field>
      <SourceFields
        key={kind}
        kind={kind}
        sources={sources.filter(({ name, feed }) => !feed && !unavailable.includes(name))}
      />
      {needsKey && <KeyField isRequired />}
      <ClockField selected="keep" />
    </FormDialog>
  );
}

export function EditDeviceDialog({ device }: { device: SavedDevice }): VNode {
  const { account } = useDashboard();
  const submit = async ({ text }: Fields): Promise<string> => {
    const key = text("key") && checkedKey(text("key"));
    changeDevice(account.id, device.source, { clock: text("clock") as ClockPolicy, ...(key && { key }) });
    return "Saved.";
  };
  return (
    <FormDialog title="Edit the device" submitLabel="Save" submit={submit}>
      {device.key !== undefined && <KeyField isRequired={false} />}
      <ClockField selected={device.clock} />
    </FormDialog>
  );
}
