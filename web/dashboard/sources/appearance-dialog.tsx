import type { VNode } from "preact";
import type { SourceStatus } from "../../../sync/index.js";
import { call } from "../api.js";
import { FormDialog } from "../components/dialog.js";
import { Field, type Fields } from "../components/form.js";
import { Name } from "../components/page.js";
import { COLOURS } from "./colours.js";

export function AppearanceDialog({ source: { name, title, colour = 0 } }: { source: SourceStatus }): VNode {
  const submit = async ({ text }: Fields): Promise<string> => {
    await call("PATCH /v1/sources", { source: name, title: text("title") || null, colour: Number(text("colour")) });
    return "Saved.";
  };
  return (
    <FormDialog title="Name and colour" submitLabel="Save" submit={submit}>
      <Field label="Name to show">
        <input name="title" defaultValue={title ?? ""} maxLength={128} autocomplete="off" />
      </Field>
      <p class="muted small">
        Phones, commands and exports keep using the real name, <Name name={name} />.
      </p>
      <fieldset class="choices field">
        <legend>Colour</legend>
        <div class="colours">
          {COLOURS.map(({ name, css }, index) => (
            <input
              key={name}
              type="radio"
              name="colour"
              value={index}
              aria-label={name}
              defaultChecked={index === colour}
              style={{ background: css }}
            />
          ))}
        </div>
      </fieldset>
    </FormDialog>
  );
}
