import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Protocol } from "../../language/index.js";
import { BytesCard } from "./bytes/bytes-card.js";
import { DeviceCards } from "./device/device-cards.js";
import { FileCard } from "./file/file-card.js";

export function ProtocolTab(): JSX.Element {
  const [protocol, setProtocol] = useState<Protocol>();
  return (
    <div class="stack">
      <div>
        <h1>Protocol workbench</h1>
        <p class="muted">Describe a device, read its bytes and talk to it. Nothing leaves this browser.</p>
      </div>
      <div class="bench">
        <FileCard onProtocol={setProtocol} />
        <div class="stack">
          {protocol === undefined || protocol.commands.length === 0 ? (
            <p class="card muted">Once the file has a command and no mistakes, you can decode its bytes and send it.</p>
          ) : (
            <>
              <BytesCard protocol={protocol} />
              <DeviceCards protocol={protocol} />
            </>
          )}
        </div>
      </div>
    </div>
  );
}
