import { deepStrictEqual } from "node:assert";
import { BlufiClient } from "stepwire/blufi";
import { SimulatedEsp32 } from "stepwire/testing";
import { KeyOffer } from "../../dist/devices/blufi/key-exchange.js";
import { printTable } from "../support/table.js";
import { heldBytes, race } from "../support/timing.js";

const CONNECTIONS = 10_000;
const GROWTH_BYTES_MAX = 1 << 20;

export function keys() {
  const agreeing = (scheme, widthBytes) => {
    const peerKey = new KeyOffer(scheme).payloads[1].slice(-widthBytes);
    return (repeats) => Array.from({ length: repeats }, () => new KeyOffer(scheme).accept(peerKey));
  };
  const times = race({ 1: agreeing(1, 128), 2: agreeing(2, 384) }, { rounds: 5 });
  printTable("The client's arithmetic for one key", [
    ["Scheme", "ms"],
    ...Object.entries(times).map(([scheme, ns]) => [scheme, ns / 1e6]),
  ]);
}

/**
 * Makes private keys three bytes long, or the arithmetic would take 15 minutes. Returns a function that undoes this.
 */
function shortenKeys() {
  const fill = crypto.getRandomValues.bind(crypto);
  crypto.getRandomValues = (bytes) => fill(bytes).fill(0, 0, -3);
  return () => delete crypto.getRandomValues;
}

/** Each connection agrees a key, alternating between the two schemes, and has custom data echoed. */
export async function memory() {
  const restoreKeys = shortenKeys();
  const [older, newer] = ["1.3", "1.4"].map((version) => new SimulatedEsp32({ version, mtu: 247 }));
  const payload = new Uint8Array(600).fill(7);
  const held = [];
  for (let count = 1; count <= CONNECTIONS; count++) {
    const board = count % 2 === 0 ? newer : older;
    const esp = await BlufiClient.connect(async () => board.connect());
    const replies = esp.customData();
    await esp.sendCustom(payload);
    deepStrictEqual((await replies.next()).value, payload);
    await esp.close();
    if (count !== CONNECTIONS / 10 && count !== CONNECTIONS) continue;
    await new Promise(setImmediate);
    held.push(heldBytes());
  }
  restoreKeys();
  const [earlyBytes, lateBytes] = held;
  if (lateBytes - earlyBytes > GROWTH_BYTES_MAX) throw new Error(`${lateBytes - earlyBytes} bytes leaked.`);
  printTable("Heap and array buffers held, MB", [
    ["Work", "after a tenth", "after all"],
    [`${CONNECTIONS.toLocaleString("en-US")} connections`, earlyBytes / 1e6, lateBytes / 1e6],
  ]);
}
