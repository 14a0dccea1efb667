// Notices about quiet sources, failed pushes and failing destinations. They are on the Steps page, which the user sees most often.

import type { VNode } from "preact";
import type { DestinationStatus } from "../../../sync/index.js";
import { addDays } from "../../../sync/internal.js";
import { useDashboard } from "../context.js";
import { dateIn } from "../dates.js";
import { isLongFailing, nameOf } from "../destinations/status.js";
import { formatAgo, formatDate } from "../format.js";
import { FeedAlert } from "../sources/feed-problems.js";
import { GoogleHealthAlert } from "../sources/google-health.js";
import { Title } from "../sources/title.js";
import { hrefOf, type Period } from "./period.js";

const LONG_AGO_DAYS = 7;

/** After an import of old history, today is empty. This links to the latest day that has steps. */
function LatestSteps({ period }: { period: Period }): VNode | null {
  const { sources, account, today } = useDashboard();
  const lastMs = Math.max(0, ...sources.map(({ lastAt, excluded }) => (lastAt && !excluded ? Date.parse(lastAt) : 0)));
  const date = dateIn(lastMs - 1, account.zone);
  if (lastMs === 0 || date >= period.from || date > addDays(today.date, -LONG_AGO_DAYS)) return null;
  return (
    <p class="notice">
      Your latest steps are from <a href={hrefOf(period.kind, date, today.date)}>{formatDate(date, "dayAndYear")}</a>.
    </p>
  );
}

function DestinationAlert({ destination }: { destination: DestinationStatus }): VNode | null {
  const { state, failingSince } = destination;
  if (state !== "parked" && !isLongFailing(destination)) return null;
  return (
    <p class={`notice ${state === "parked" ? "bad" : "warning"}`}>
      <strong>
        Sending to <bdi>{nameOf(destination)}</bdi>{" "}
        {state === "parked" ? "has stopped" : `began to fail ${formatAgo(failingSince ?? 0)}`}.
      </strong>{" "}
      Your steps are safe here. <a href="#/destinations">See destinations</a>
    </p>
  );
}

export function Alerts({ period }: { period: Period | undefined }): VNode {
  const { sources, feedProblems, account } = useDashboard();
  // A phone whose pushes fail goes quiet too. Its failure says more, so it is the only notice.
  const isFailing = (name: string): boolean => feedProblems.some(({ source }) => source === name);
  const [quiet, ...others] = sources.filter(({ name, quiet, excluded }) => quiet && !excluded && !isFailing(name));
  return (
    <>
      {period && <LatestSteps period={period} />}
      <FeedAlert />
      <GoogleHealthAlert />
      {quiet?.heardAt && (
        <p class="notice warning">
          <strong>
            <Title name={quiet.name} /> has gone quiet
            {others.length > 0 && `, and so ${others.length === 1 ? "has one" : `have ${others.length}`} more`}.
          </strong>{" "}
          It was last seen {formatAgo(quiet.heardAt)}. <a href="#/sources">See sources</a>
        </p>
      )}
      {account.destinations.map((destination) => (
        <DestinationAlert key={destination.id} destination={destination} />
      ))}
    </>
  );
}
