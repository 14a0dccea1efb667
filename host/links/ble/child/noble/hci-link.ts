// Workarounds for one connection on noble's HCI back end. Without them, noble answers a refused read with no bytes,
// never answers a refused write, and says that a write without response is done when it has only been queued.

import { on, once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { StepwireError, sleep, withDeadline } from "../../../../../common/index.js";
import { attError, SECURITY_ERRORS } from "../att-errors.js";
import type { ConnectionParameters, Noble } from "./api.js";
import { USE_BLUEZ } from "./errors.js";
import { type Gatt, type Hci, hciBindings } from "./hci.js";
import { INTERVAL_UNIT_MS, TIMEOUT_UNIT_MS } from "./parameters.js";

/** The MTU that noble offers. It wrongly keeps the device's MTU even if that is larger, and then truncates long reads. */
export const MTU_MAX = 256;
const ATT_CHANNEL = 4;
const DRAIN_POLL_MS = 1;
/** An update takes about ten intervals. If the controller refuses the command, noble reports nothing. */
const UPDATE_TIMEOUT_MS = 1500;

// Bluetooth Core, Vol 3, Part F, 3.4.
const Op = { error: 0x01, read: 0x0a, readBlob: 0x0c, write: 0x12, prepareWrite: 0x16, executeWrite: 0x18 };
const Att = { invalidPdu: 0x04, notSupported: 0x06, invalidOffset: 0x07, notLong: 0x0b };
const CHECKED_REQUESTS = [Op.read, Op.readBlob, Op.write, Op.prepareWrite, Op.executeWrite];

const PAIRING_ADVICE = `On Linux, noble can only pair with no passkey, and keeps no bond. For a passkey or a bond, ${USE_BLUEZ}. Otherwise make the device forget its other pairings.`;

export class HciLink {
  /** Called when the device refuses a read or a write. */
  onAttError: (error: StepwireError) => void = () => {};

  /** Call this as soon as the connection is made. After `onPairingFailed`, noble can no longer use the connection. */
  static of(noble: Noble, id: string, onPairingFailed: (error: StepwireError) => void): HciLink | undefined {
    const bindings = hciBindings(noble);
    const gatt = bindings?._gatts[id];
    return gatt && new HciLink(bindings._hci, gatt, onPairingFailed);
  }

  private constructor(
    private readonly hci: Hci,
    private readonly gatt: Gatt,
    onPairingFailed: (error: StepwireError) => void,
  ) {
    const stream = gatt._aclStream;
    const failPairing = (): void =>
      onPairingFailed(new StepwireError("PAIRING_FAILED", `The device refused to pair. ${PAIRING_ADVICE}`));
    stream.prependListener("data", (channel: number, packet: Buffer) => {
      if (channel === ATT_CHANNEL && packet[0] === Op.error) this.noteError(packet);
    });
    stream.on("encryptFail", failPairing);
    // noble repeats the pending request when encryption starts, and crashes if there is none.
    stream.off("encrypt", gatt.onAclStreamEncryptBinded).on("encrypt", (encrypted: number) => {
      if (!encrypted) failPairing();
      else if (gatt._currentCommand) gatt.onAclStreamEncryptBinded(encrypted);
      else gatt._security = "medium";
    });
  }

  /** Call this after the MTU exchange. That has finished once any other request has been answered. */
  limitMtu(): number {
    this.gatt._mtu = Math.min(this.gatt._mtu, MTU_MAX);
    return this.gatt._mtu;
  }

  /**
   * Sends LE Connection Update, and resolves to whether it succeeded. The parameters that noble connects with seldom
   * reach the radio: its addon lets the kernel connect, and only root can change the kernel's defaults.
   */
  update({ minInterval, maxInterval, timeout }: ConnectionParameters, signal: AbortSignal): Promise<boolean> {
    const handle = this.gatt._aclStream._handle;
    const deadline = { what: "Updating the connection", timeoutMs: UPDATE_TIMEOUT_MS, signal };
    return withDeadline(deadline, async (waiting) => {
      const updates = on(this.hci, "leConnUpdateComplete", { signal: waiting });
      const [minMs, maxMs] = [minInterval * INTERVAL_UNIT_MS, maxInterval * INTERVAL_UNIT_MS];
      this.hci.connUpdateLe(handle, minMs, maxMs, 0, timeout * TIMEOUT_UNIT_MS);
      for await (const [status, updated] of updates) if (updated === handle) return status === 0;
      return false;
    }).catch(() => false);
  }

  async pair(signal: AbortSignal): Promise<void> {
    if (this.gatt._security === "medium") return;
    this.gatt._aclStream.encrypt();
    await once(this.gatt._aclStream, "encrypt", { signal });
  }

  /** Resolves when the controller has been given all of this link's packets or, for "sent", has sent them. */
  async drain(until: "accepted" | "sent", signal: AbortSignal): Promise<void> {
    const handle = this.gatt._aclStream._handle;
    const waiting = (): boolean =>
      this.hci._aclQueue.some((packet) => packet.handle === handle) ||
      (until === "sent" && Boolean(this.hci._aclConnections.get(handle)?.pending));
    await setImmediate();
    while (waiting()) await sleep(DRAIN_POLL_MS, signal);
  }

  /** Runs before noble sees the packet. */
  private noteError(packet: Buffer): void {
    const [, request = 0, , , code = 0] = packet;
    // noble ignores this error code, and would wait for ever.
    if (code === Att.invalidPdu) packet[4] = Att.notSupported;
    const startsPairing = SECURITY_ERRORS.includes(code) && this.gatt._security !== "medium";
    const endsLongRead = request === Op.readBlob && (code === Att.invalidOffset || code === Att.notLong);
    if (startsPairing || endsLongRead || !CHECKED_REQUESTS.includes(request)) return;
    if (request === Op.prepareWrite) this.abandonLongWrite();
    this.onAttError(attError(code, PAIRING_ADVICE));
  }

  /** Cancels a long write after one piece is refused. noble would go on, and commit the pieces that were accepted. */
  private abandonLongWrite(): void {
    const others = this.gatt._commandQueue.filter(
      ({ buffer }) => buffer[0] !== Op.prepareWrite && buffer[0] !== Op.executeWrite,
    );
    const cancel = { buffer: Buffer.of(Op.executeWrite, 0), callback: () => {} };
    this.gatt._commandQueue = [cancel, ...others];
  }

  /** Resolves when no request is waiting for its answer. */
  async idle(signal: AbortSignal): Promise<void> {
    while (this.gatt._currentCommand) await sleep(DRAIN_POLL_MS, signal);
  }
}
