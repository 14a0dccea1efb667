import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Protocol } from "../../../language/index.js";
import { Card, Choice, ConnectButtons, Failure, QuietButton, useClock } from "../parts.js";
import { type Listening, PlotCard } from "../plot/plot-card.js";
import { selectedCommand } from "../selected-command.js";
import { CommandForm } from "./command-form.js";
import { useDevice } from "./use-device.js";

const TRAFFIC_REDRAW_MS = 250;

function TrafficText({ lines }: { readonly lines: readonly string[] }): JSX.Element {
  useClock(TRAFFIC_REDRAW_MS);
  const text = lines.toReversed().join("\n");
  return <textarea class="traffic" aria-label="Bytes on the link" readOnly rows={8} value={text} />;
}

export function DeviceCards({ protocol }: { readonly protocol: Protocol }): JSX.Element {
  const connection = useDevice(protocol);
  const [chosen, choose] = useState<string>();
  const [listening, setListening] = useState<Listening>();
  const [showsTraffic, setShowsTraffic] = useState(false);
  const { device } = connection;
  const command = selectedCommand(protocol, chosen);
  const disconnect = (): void => {
    setListening(undefined);
    connection.disconnect();
  };
  const status = device && (
    <div class="row">
      <span class="badge good" role="status">
        {connection.name}
      </span>
      <QuietButton onClick={disconnect}>Disconnect</QuietButton>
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
            <details open={showsTraffic} onToggle={({ currentTarget }) => setShowsTraffic(currentTarget.open)}>
              <summary>Bytes on the link, newest first</summary>
              {showsTraffic && <TrafficText lines={connection.traffic} />}
            </details>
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
