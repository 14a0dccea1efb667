// Shows a reply. Consecutive frames of the same layout share one table.

import type { JSX } from "preact";
import { toHex, toJson } from "../../../common/index.js";
import type { Decoded } from "../../../language/index.js";

const ROWS_MAX = 500;

function runsOf(frames: readonly Decoded[]): [Decoded, ...Decoded[]][] {
  const runs: [Decoded, ...Decoded[]][] = [];
  for (const frame of frames) {
    const run = runs.at(-1);
    if (run?.[0].frame === frame.frame) run.push(frame);
    else runs.push([frame]);
  }
  return runs;
}

export function ReplyView({ frames }: { readonly frames: readonly Decoded[] }): JSX.Element {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: It scrolls, which a keyboard must be able to do.
    <section class="reply stack" aria-label="Reply" tabIndex={0}>
      {runsOf(frames.slice(0, ROWS_MAX)).map((run, index) => {
        const keys = Object.keys(run[0].values);
        return keys.length === 0 ? (
          <strong key={index}>{run[0].frame}</strong>
        ) : (
          <table key={index}>
            <caption>{run[0].frame}</caption>
            <thead>
              <tr>
                {keys.map((key) => (
                  <th key={key} scope="col">
                    {key}
                  </th>
                ))}
              </tr>
            </thead>
            <tbody>
              {run.map(({ values }, row) => (
                <tr key={row}>
                  {keys.map((key) => (
                    <td key={key}>
                      {values[key] instanceof Uint8Array ? toHex(values[key], " ") : toJson(values[key])}
                    </td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        );
      })}
      {frames.length > ROWS_MAX && <p class="muted">Only the first {ROWS_MAX} are shown.</p>}
    </section>
  );
}
