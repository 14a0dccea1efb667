// Pairs through agents of our own. An agent is the object that BlueZ asks for a passkey or a confirmation.
//
// BlueZ asks the agent of the bus connection that called Pair. So each pairing has its own connection and agent, and the
// desktop's agent stays the default one.

import { StepwireError, unlessAborted } from "../../../../../common/index.js";
import type { IoCapability, PairingQuestion } from "../../messages.js";
import type { ConnectionEvents } from "../back-end.js";
import { type Bluez, callOf } from "./bluez.js";
import { Bus } from "./bus.js";
import { BusError, generalError, isNamed, pairingError } from "./errors.js";

const AGENT_PATH = "/stepwire/agent";

/** Gives the function that asks about the device at a path, or nothing if that device is not ours. */
type Asker = (device: string) => ConnectionEvents["ask"] | undefined;

function questionOf(member: string, passkey: number): PairingQuestion | undefined {
  if (member === "RequestPasskey") return { kind: "passkey" };
  if (member === "RequestConfirmation") return { kind: "confirm", passkey };
  return member === "DisplayPasskey" ? { kind: "display", passkey } : undefined;
}

async function registerAgent(bus: Bus, owner: string, capability: IoCapability, askerOf: Asker): Promise<void> {
  bus.serve(AGENT_PATH, async ({ sender, member, body: [device, passkey, typedDigits] }) => {
    const rejected = new BusError("org.bluez.Error.Rejected", "Rejected");
    if (sender !== owner) throw rejected;
    if (member === "Release" || member === "Cancel") return undefined;
    const ask = askerOf(String(device));
    if (ask === undefined) throw rejected;
    // The first is a pairing with no passkey. The second is repeated for each digit that the user types.
    if (member === "RequestAuthorization" || (member === "DisplayPasskey" && typedDigits)) return undefined;
    const question = questionOf(member, Number(passkey));
    const answer = question && (await ask(question));
    if (question?.kind === "passkey" && typeof answer === "number") return answer;
    if (question?.kind !== "passkey" && answer === true) return undefined;
    throw rejected;
  });
  const args = { signature: "os", body: [AGENT_PATH, capability] };
  await bus.call(callOf("/org/bluez", "AgentManager1", "RegisterAgent", args));
}

/**
 * A device can also start a pairing itself, by refusing a read or a write. BlueZ then asks its default agent, and with no
 * agent at all, the pairing fails and the operation hangs. This agent is asked only if the system has no other one.
 * It says that it has a keyboard and a display. Otherwise a device that needs a passkey would get a bond with none,
 * which is of no use and is in the way of a later pairing.
 */
export async function registerFallbackAgent(bluez: Bluez, askerOf: Asker): Promise<void> {
  // Devices that need no pairing work without it.
  await registerAgent(bluez.bus, bluez.owner, "KeyboardDisplay", askerOf).catch(() => {});
}

/** Pairs with a connected device, unless it is paired already. */
export async function pair(
  bluez: Bluez,
  path: string,
  capability: IoCapability,
  ask: ConnectionEvents["ask"],
  signal: AbortSignal,
): Promise<void> {
  // BlueZ would take a second Pair as a request to pair by classic Bluetooth.
  if (bluez.get(path, "Device1")?.Paired) return;
  const bus = await Bus.open();
  const refusal = new AbortController();
  let wasAsked = false;
  const askAndNote: typeof ask = async (question) => {
    wasAsked = true;
    const answer = await ask(question);
    if (answer === false)
      refusal.abort(new StepwireError("PAIRING_FAILED", "The pairing was not confirmed on this computer."));
    return answer;
  };
  let isPending = false;
  try {
    await registerAgent(bus, bluez.owner, capability, (asked) => (asked === path ? askAndNote : undefined));
    signal.throwIfAborted();
    isPending = true;
    const pairing = bus.call(callOf(path, "Device1", "Pair")).finally(() => {
      isPending = false;
    });
    await unlessAborted(unlessAborted(pairing, refusal.signal, "Pairing"), signal, "Pairing");
  } catch (error) {
    // With no pairing in progress, this call would remove the device's bond.
    if (isPending) bus.call(callOf(path, "Device1", "CancelPairing")).catch(() => {});
    if (!isNamed(error, "AlreadyExists")) throw pairingError(generalError(error), wasAsked);
  } finally {
    bus.close();
  }
  // The reply came on another connection, so the signals about the bond may not have arrived yet.
  await bluez.fetch(path, "Device1", "Paired");
}
