import type { VNode } from "preact";
import type { Input } from "../../../sync/internal.js";
import { call } from "../api.js";
import { DayTable } from "../components/day-table.js";
import { Await } from "../components/states.js";
import { useLoaded } from "../context.js";
import { counted } from "../format.js";

/** The days and steps that a deletion would remove. */
export function DeletionPreview({ query }: { query: Input<"previewDeletion"> }): VNode {
  const preview = useLoaded(JSON.stringify(query), () => call("GET /v1/previews/deletion", query));
  const isOutside = ({ date }: { date: string }): boolean => date < (query.from ?? date) || date > (query.to ?? date);
  return (
    <Await loaded={preview} height="6rem">
      {({ intervals, steps, days }) => (
        <>
          <p role="status">
            {intervals === 0
              ? "There are no steps to delete."
              : `This deletes ${counted(steps, "step")} on ${counted(days.length, "day")}.`}
          </p>
          {days.some(isOutside) && (
            <p class="notice warning">
              Some of these steps are on other days than you chose, because an interval is always deleted whole.
            </p>
          )}
          <DayTable days={days} heading="Steps to delete" />
        </>
      )}
    </Await>
  );
}
