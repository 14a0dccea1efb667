import type { RenderableProps, VNode } from "preact";

export interface Fields {
  /** Trimmed, and empty if it was not given. */
  text(name: string): string;
  all(name: string): string[];
}

/** Makes a form's submit handler. The browser has already checked constraints such as `required`. */
export function onSubmit(handle: (fields: Fields) => unknown): (event: Event) => void {
  return (event) => {
    event.preventDefault();
    const data = new FormData(event.currentTarget as HTMLFormElement);
    handle({ text: (name) => String(data.get(name) ?? "").trim(), all: (name) => data.getAll(name).map(String) });
  };
}

export function Field({ label, children }: RenderableProps<{ label: string }>): VNode {
  return (
    // biome-ignore lint/a11y/noLabelWithoutControl: the control is among the children.
    <label class="field">
      <span>{label}</span>
      {children}
    </label>
  );
}

interface SelectProps {
  readonly label: string;
  readonly name: string;
  readonly options: readonly (readonly [value: string, text: string])[];
  readonly selected?: string;
}

export function Select({ label, name, options, selected }: SelectProps): VNode {
  return (
    <Field label={label}>
      <select name={name}>
        {options.map(([value, text]) => (
          <option key={value} value={value} selected={selected === undefined ? undefined : value === selected}>
            {text}
          </option>
        ))}
      </select>
    </Field>
  );
}

type CheckboxProps = { label: string; hint: string; name: string; value?: string; defaultChecked?: boolean };

export function Check({ label, hint, ...input }: CheckboxProps): VNode {
  return (
    <label class="check">
      <input type="checkbox" {...input} />
      <span>
        {label}
        <small class="muted small">{hint}</small>
      </span>
    </label>
  );
}

/** The inputs "from" and "to". */
export function DateFields({ today, required }: { today: string; required: boolean }): VNode {
  const limits = { min: "1970-01-01", max: today, required };
  return (
    <div class="pair">
      <Field label="From">
        <input type="date" name="from" {...limits} />
      </Field>
      <Field label="To">
        <input type="date" name="to" {...limits} />
      </Field>
    </div>
  );
}

export function datesOf({ text }: Fields): { from: string; to: string } {
  const [from, to] = [text("from"), text("to")];
  if (from && to && to < from) throw new Error("The last day is before the first.");
  return { from, to };
}
