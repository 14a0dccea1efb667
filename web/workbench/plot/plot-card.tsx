import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { attempt, counted } from "../../../common/index.js";
import type { Device } from "../../../devices/index.js";
import { type Decoded, describeFrame, type Protocol, type Values, withoutSecrets } from "../../../language/index.js";
import { messageOf } from "../failures.js";
import { Card, Failure, QuietButton, TextField, useClock } from "../parts.js";
import { Chart } from "./chart.js";
import { ProcessedSamples, RecentSamples } from "./recent.js";

const REDRAW_MS = 50;
const DEFAULT_LINE_COUNT = 3;
const PIPELINES = ["average depth=4", "rss | average depth=4", "highPass depth=8", "delta magnitude=1"];

export interface Listening {
  readonly command: string;
  readonly args: Values | undefined;
}

interface PlotProps {
  readonly protocol: Protocol;
  readonly device: Device;
  readonly listening: Listening;
  readonly onStop: () => void;
}

/** Each frame updates this without a render. The card reads it on a timer, so a fast stream costs no more renders. */
class Received {
  readonly samples = new RecentSamples();
  frames = 0;
  latest: Decoded | undefined;
  failure: string | undefined;
}

function useReceived({ protocol, device, listening }: PlotProps): Received {
  const received = useMemo(() => new Received(), [device, listening]);
  useEffect(() => {
    const { command, args } = listening;
    const stopping = new AbortController();
    const listen = async (): Promise<void> => {
      for await (const frame of device.listen(command, { signal: stopping.signal, ...(args && { args }) })) {
        const shown = withoutSecrets(protocol, command, frame);
        received.samples.add(shown.values, frame.timeMs);
        received.latest = shown;
        received.frames++;
      }
    };
    listen().catch((error) => {
      received.failure = messageOf(error);
    });
    return () => stopping.abort();
  }, [received]);
  return received;
}

export function PlotCard(props: PlotProps): JSX.Element {
  const { samples, frames, latest, failure } = useReceived(props);
  const nowMs = useClock(REDRAW_MS);
  const [ticked, setTicked] = useState(new Map<string, boolean>());
  const [text, setText] = useState("");
  const names = [...samples.names].filter((name, index) => ticked.get(name) ?? index < DEFAULT_LINE_COUNT);
  const processed = useMemo(
    () => (text.trim() && names.length > 0 ? attempt(() => new ProcessedSamples(text, samples, names)) : undefined),
    [text, samples, JSON.stringify(names)],
  );
  const output = processed?.value ? attempt(() => processed.value.catchUp()) : processed;
  const stop = (
    <div class="row">
      <span class="muted small">{counted(frames, "frame")}</span>
      <QuietButton onClick={props.onStop}>Stop</QuietButton>
    </div>
  );

  return (
    <Card title={`Live plot of ${props.listening.command}`} aside={stop}>
      <Failure message={failure} />
      {samples.names.size === 0 ? (
        <p class="muted">
          {latest ? `There is no number to plot in: ${describeFrame(latest)}` : "Waiting for a frame…"}
        </p>
      ) : (
        <>
          <fieldset class="row ticks" aria-label="Fields to plot">
            {[...samples.names].map((name) => (
              <label key={name} class="check">
                <input
                  type="checkbox"
                  checked={names.includes(name)}
                  onClick={() => setTicked(new Map(ticked).set(name, !names.includes(name)))}
                />
                {name}
              </label>
            ))}
          </fieldset>
          <Chart title="From the device" lines={samples.linesOf(names)} nowMs={nowMs} />
          <div class="mono">
            <TextField
              label="Pipeline"
              hint="The ticked fields are its channels."
              placeholder="rss | average depth=4"
              suggestions={PIPELINES}
              value={text}
              invalid={output?.error !== undefined}
              onText={setText}
            />
          </div>
          <Failure message={output?.error?.message} />
          {output?.value && <Chart title="Through the pipeline" lines={output.value} nowMs={nowMs} />}
        </>
      )}
    </Card>
  );
}
