import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { counted } from "../../../common/index.js";
import type { Device } from "../../../devices/index.js";
import type { Decoded, Protocol, Values } from "../../../language/index.js";
import { describeFrame, withoutSecrets } from "../../../language/index.js";
import { attempt, messageOf } from "../failures.js";
import { Card, Failure, TextField } from "../parts.js";
import { Chart } from "./chart.js";
import { Processed, RecentSamples } from "./recent.js";

const REDRAW_MS = 50;
const FIRST_LINES = 3;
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

/** Frames change this and redraw nothing. The card looks at it a few times a second. */
class Heard {
  readonly samples = new RecentSamples();
  frames = 0;
  latest: Decoded | undefined;
  failure: string | undefined;
}

function useHeard({ protocol, device, listening }: PlotProps): Heard {
  const heard = useMemo(() => new Heard(), [device, listening]);
  useEffect(() => {
    const { command, args } = listening;
    const stopping = new AbortController();
    const listen = async (): Promise<void> => {
      for await (const frame of device.listen(command, { signal: stopping.signal, ...(args && { args }) })) {
        const shown = withoutSecrets(protocol, command, frame);
        heard.samples.add(shown.values, frame.timeMs);
        heard.latest = shown;
        heard.frames++;
      }
    };
    listen().catch((error) => {
      heard.failure = messageOf(error);
    });
    return () => stopping.abort();
  }, [heard]);
  return heard;
}

function useClock(): number {
  const [nowMs, setNow] = useState(Date.now());
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), REDRAW_MS);
    return () => clearInterval(timer);
  }, []);
  return nowMs;
}

export function PlotCard(props: PlotProps): JSX.Element {
  const { samples, frames, latest, failure } = useHeard(props);
  const nowMs = useClock();
  const [ticked, setTicked] = useState(new Map<string, boolean>());
  const [text, setText] = useState("");
  const names = [...samples.names].filter((name, index) => ticked.get(name) ?? index < FIRST_LINES);
  const processed = useMemo(
    () => (text.trim() && names.length > 0 ? attempt(() => new Processed(text, samples, names)) : undefined),
    [text, samples, JSON.stringify(names)],
  );
  const output = processed?.value ? attempt(() => processed.value.catchUp()) : processed;
  const stop = (
    <div class="row">
      <span class="muted small">{counted(frames, "frame")}</span>
      <button type="button" class="quiet" onClick={props.onStop}>
        Stop
      </button>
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
