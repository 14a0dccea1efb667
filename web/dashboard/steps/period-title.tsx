// The title of the Steps page, with the controls that choose another period.

import type { VNode } from "preact";
import { addDays } from "../../../sync/internal.js";
import { DialogButton } from "../components/action.js";
import { FormDialog } from "../components/dialog.js";
import { Field, type Fields } from "../components/form.js";
import { Icon } from "../components/icon.js";
import { PageTitle } from "../components/page.js";
import { useDashboard } from "../context.js";
import { hrefOf, KINDS, type Period, titlesOf } from "./period.js";

const KIND_NAMES = { day: "Day", week: "Week", month: "Month", year: "Year" };
const FIRST_DATE = "1970-01-01";

function DateDialog({ period: { kind, date } }: { period: Period }): VNode {
  const { today, showDialog } = useDashboard();
  const submit = async ({ text }: Fields): Promise<undefined> => {
    showDialog(undefined);
    location.assign(hrefOf(kind, text("date"), today.date));
  };
  return (
    <FormDialog title="Go to a date" submitLabel="Go" submit={submit}>
      <Field label="Date">
        <input type="date" name="date" required min={FIRST_DATE} max={today.date} defaultValue={date} />
      </Field>
    </FormDialog>
  );
}

function Steppers({ period: { kind, from, to }, today }: { period: Period; today: string }): VNode {
  const stepper = (direction: "earlier" | "later", target: string, isPossible: boolean): VNode => (
    <button
      type="button"
      class="round"
      aria-label={`${direction === "earlier" ? "Previous" : "Next"} ${kind}`}
      aria-disabled={!isPossible}
      onClick={() => isPossible && location.assign(hrefOf(kind, target, today))}
    >
      <Icon name={direction} />
    </button>
  );
  return (
    <div class="row steppers">
      {stepper("earlier", addDays(from, -1), from > FIRST_DATE)}
      {stepper("later", addDays(to, 1), to < today)}
    </div>
  );
}

export function PeriodTitle({ period, isAllTime }: { period: Period; isAllTime: boolean }): VNode {
  const today = useDashboard().today.date;
  const { title, text } = isAllTime ? { title: "All time", text: "Totals and records" } : titlesOf(period, today);
  const dateButton = (
    <DialogButton class="date-button" subject="Go to a date" dialog={<DateDialog period={period} />}>
      {text}
      <Icon name="calendar" />
    </DialogButton>
  );
  const link = (name: string, href: string, isCurrent: boolean): VNode => (
    <a key={name} href={href} aria-current={isCurrent ? "true" : undefined}>
      {name}
    </a>
  );
  return (
    <PageTitle title={title} text={isAllTime ? text : dateButton}>
      {!isAllTime && <Steppers period={period} today={today} />}
      <nav class="segments" aria-label="Period">
        {KINDS.map((kind) =>
          link(KIND_NAMES[kind], hrefOf(kind, period.date, today), !isAllTime && kind === period.kind),
        )}
        {link("All", "#/all", isAllTime)}
      </nav>
    </PageTitle>
  );
}
