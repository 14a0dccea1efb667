import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { BlufiClient, ProvisionProgress, WifiNetwork } from "../../../devices/blufi/index.js";
import { PROGRESS_TEXTS, showSsid, strongestFirst } from "../../../devices/blufi/internal.js";
import { messageOf } from "../failures.js";
import { Card, Failure, QuietButton, TextField } from "../parts.js";

export function JoinForm({ esp }: { readonly esp: BlufiClient }): JSX.Element {
  const [networks, setNetworks] = useState<readonly WifiNetwork[]>();
  const [ssid, setSsid] = useState("");
  const [password, setPassword] = useState("");
  const [joining, setJoining] = useState<ProvisionProgress & { readonly ssid: string }>();
  const [failure, setFailure] = useState<string>();
  const isBusy = joining !== undefined && joining.stage !== "joined";

  const scan = async (): Promise<void> => {
    setNetworks(undefined);
    setFailure(undefined);
    const found = await esp.scan().catch((error) => setFailure(messageOf(error)));
    setNetworks(strongestFirst(found ?? []).filter((network) => network.ssid !== ""));
  };
  useEffect(() => void scan(), [esp]);

  const join = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (isBusy) return;
    setFailure(undefined);
    setJoining({ stage: "sending", ssid });
    try {
      await esp.provision({ ssid, password }, { onProgress: (progress) => setJoining({ ...progress, ssid }) });
      setPassword("");
    } catch (error) {
      setJoining(undefined);
      setFailure(messageOf(error));
    }
  };
  const scanAgain = (
    <QuietButton disabled={networks === undefined || isBusy} onClick={scan}>
      Scan again
    </QuietButton>
  );

  return (
    <Card title="The network" aside={scanAgain}>
      <form class="stack" onSubmit={join}>
        {networks?.length ? (
          <fieldset class="networks" aria-label="Networks that the board found">
            {networks.map((network) => (
              <label key={network.ssid} class="check">
                <input
                  type="radio"
                  name="network"
                  checked={network.ssid === ssid}
                  onChange={() => setSsid(network.ssid)}
                />
                <span>{showSsid(network.ssid)}</span>
                <span class="muted small">{network.rssi} dBm</span>
              </label>
            ))}
          </fieldset>
        ) : (
          <p class="muted">{networks ? "The board found no network. You can still type a name." : "Scanning…"}</p>
        )}
        <div class="inputs">
          <TextField label="Name" hint="Type it for a hidden network." value={ssid} onText={setSsid} />
          <TextField label="Password" hint="Empty for an open network." secret value={password} onText={setPassword} />
        </div>
        <div class="row">
          <button type="submit" class="primary" aria-disabled={isBusy}>
            Join
          </button>
        </div>
        <Failure message={failure} />
        <p class={`notice ${isBusy ? "" : "good"}`} role="status" hidden={!joining}>
          {joining && (
            <>
              <strong>{showSsid(joining.ssid)}:</strong> {PROGRESS_TEXTS[joining.stage]}
            </>
          )}
        </p>
      </form>
    </Card>
  );
}
