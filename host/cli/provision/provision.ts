import { showSsid } from "../../../devices/blufi/internal.js";
import { describeBytes } from "../../../language/index.js";
import { linkOpener, openAsking } from "../device/connect.js";
import { interruption } from "../interrupt.js";
import { result } from "../output.js";
import { carryOut, type Outcome, type Run, usingBoard } from "./board.js";
import { provisionAll } from "./line.js";
import { listNetworks } from "./networks.js";
import { type Order, type ProvisionOptions, readOrder } from "./order.js";

function describeStation({ state, ssid, bssid, reason }: Outcome): string {
  const network = (ssid === undefined ? "a network" : `"${showSsid(ssid)}"`) + (bssid ? ` (${bssid})` : "");
  if (state === "joined") return `Joined ${network}.`;
  if (state === "noAddress") return `On ${network}, with no address yet.`;
  if (state === "connecting") return "Joining a network.";
  return reason === undefined ? "Not on a network." : `Not on a network: the last attempt ended with reason ${reason}.`;
}

function describe(outcome: Outcome, { custom }: Order): string {
  const { reply, state, mode, softApStations } = outcome;
  return [
    custom && (reply ? describeBytes(reply) : "The device has the custom data."),
    state && describeStation(outcome),
    (mode === "softAp" || mode === "both") && `Its own access point is on, with ${softApStations} joined.`,
  ]
    .filter(Boolean)
    .join("\n");
}

export async function provision(options: ProvisionOptions): Promise<void> {
  const run: Run = { options, order: await readOrder(options), open: linkOpener(options), signal: interruption() };
  if (options.all) return provisionAll(run);
  const link = await openAsking(run.open, options.link, run.signal);
  await usingBoard(run, link, async (esp) => {
    if (options.list) return listNetworks(esp, options, { signal: run.signal, timeoutMs: options.timeout });
    const outcome: Outcome = {};
    await carryOut(esp, run, outcome);
    result(options, { link: link.identity ?? options.link, ok: true, ...outcome }, describe(outcome, run.order));
  });
}
