import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Protocol } from "../../../language/index.js";
import { commandOf } from "../first-command.js";
import { Card, Choice, ConnectButtons, Failure } from "../parts.js";
import { type Listening, PlotCard } from "../plot/plot-card.js";
import { CommandForm } from "./command-form.js";
import { useDevice } from "./use-device.js";

const TRAFFIC_REDRAW_MS = 250;

function Traffic({ lines }: { readonly lines: readonly string[] }): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  const [text, setText] = useState("");
  useEffect(() => {
    if (!isOpen) return undefined;
    const redraw = (): void => setText(lines.toReversed().join("\n"));
    const timer = setInterval(redraw, TRAFFIC_REDRAW_MS);
    redraw();
    return () => clearInterval(timer);
  }, [isOpen]);
  return (
    <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>Bytes on the link, newest first</summary>
      <textarea class="traffic" aria-label="Bytes on the link" readOnly rows={8} value={text} />
    </details>
  );
}

export function DeviceCards({ protocol }: { readonly protocol: Protocol }): JSX.Element {
  const connection = useDevice(protocol);
  const [chosen, choose] = useState<string>();
  const [listening, setListening] = useState<Listening>();
  const { device } = connection;
  const command = commandOf(protocol, chosen);
  const status = device && (
    <div class="row">
      <span class="badge good" role="status">
        {connection.name}
      </span>
      <button
        type="button"
        class="quiet"
        onClick={() => {
          setListening(undefined);
          connection.disconnect();
        }}
      >
        Disconnect
      </button>
    </div>
  );
  return (
    <>
      <Card title="Talk to a device" aside={status}>
        <Failure message={connection.failure} />
        {device ? (
          <>
            <Choice label="Command to send" value={command} options={protocol.commands} onChoose={choose} />
            <CommandForm
              key={command}
              {...{ protocol, command, device }}
              onListen={(args) => setListening({ command, args })}
            />
            <Traffic lines={connection.traffic} />
          </>
        ) : (
          <ConnectButtons
            disabled={connection.isConnecting}
            onBluetooth={connection.connectBluetooth}
            onSimulated={connection.connectSimulated}
          />
        )}
      </Card>
      {device && listening && protocol.commands.includes(listening.command) && (
        <PlotCard {...{ protocol, device, listening }} onStop={() => setListening(undefined)} />
      )}
    </>
  );
}
