// Joins a network, and finds out whether that worked.
//
// A device announces success, but not failure, so we poll its status. Its first answers may still describe the
// previous attempt, so a status counts only once it has changed, or has stayed the same for several polls.

import type { Message } from "../../bindings/index.js";
import { StepwireError, toHex } from "../../common/index.js";
import { askStatus, modeWith, sendSettings } from "./configure.js";
import type { Conversation } from "./conversation.js";
import type { HandshakeResult } from "./handshake.js";
import { joinError, REASONS_LEFT } from "./join-errors.js";
import { emptyMessage, Type } from "./messages.js";
import { bssidBytes, type StationSettings, ssidBytes, stationMessages } from "./settings.js";
import { showSsid, textOfSsid } from "./ssid.js";
import { parseStatus, type WifiStatus } from "./wifi-status.js";

const POLL_MS = 500;
/** For this many polls, a status that has not changed is assumed to describe the previous attempt. */
const STALE_POLLS = 8;

export interface ProvisionProgress {
  /** In this order. "leaving" is for a device that is on a network, and a quick device may skip "addressing". */
  readonly stage: "sending" | "leaving" | "joining" | "addressing" | "joined";
}

/** The text to show at each stage of a join. */
export const PROGRESS_TEXTS: Readonly<Record<ProvisionProgress["stage"], string>> = {
  sending: "Sending the settings…",
  leaving: "Leaving the network that it is on…",
  joining: "Joining…",
  addressing: "Waiting for an address…",
  joined: "The board has joined, and has an address.",
};

function isOnNetwork({ state }: WifiStatus): boolean {
  return state === "joined" || state === "noAddress";
}

function isBusy(status: WifiStatus): boolean {
  return isOnNetwork(status) || status.state === "connecting";
}

export class Join {
  private readonly messages: readonly Message[];
  private readonly ssid: string;
  private readonly bssid: string | undefined;
  private stage: ProvisionProgress["stage"] | undefined;
  private toldToConnect = false;
  /** Until the device is seen to be off the network, "joined" may mean "still joined, with the old password". */
  private hasLeft = false;
  /** The latest status since the device was told to connect. */
  private latest: WifiStatus | undefined;
  private unansweredPolls = 0;

  /** Throws for settings that the firmware would reject. */
  constructor(
    settings: StationSettings,
    private readonly onProgress: (progress: ProvisionProgress) => void,
  ) {
    this.messages = stationMessages(settings);
    this.ssid = textOfSsid(ssidBytes(settings.ssid));
    this.bssid = settings.bssid === undefined ? undefined : toHex(bssidBytes(settings.bssid), ":");
  }

  async run(conversation: Conversation, { major, minor, scheme }: HandshakeResult): Promise<WifiStatus> {
    this.enter("sending");
    const isOldFirmware = major === 1 && minor < 3;
    await conversation.sendWithAck(modeWith(await askStatus(conversation), "station"));
    // ESP-IDF's driver ignores new settings during an attempt to join. Old firmware does not report such an attempt.
    const first = await askStatus(conversation);
    if (first.state === "connecting" || (isOldFirmware && !isOnNetwork(first))) await this.leave(conversation);
    await sendSettings(conversation, scheme, this.messages);
    let before = await askStatus(conversation);
    if (isOnNetwork(before)) this.enter("leaving");
    if (isBusy(before)) before = await this.leave(conversation);
    this.hasLeft = !this.isOnTarget(before);
    this.toldToConnect = true;
    await conversation.sendWithAck(emptyMessage(Type.connect));
    this.enter("joining");
    const joined = await this.watch(conversation, before, isOldFirmware);
    this.enter("joined");
    return joined;
  }

  /** Turns a timeout or a lost link into an error that says how far the device had got. */
  explain(error: unknown, timeoutMs: number): unknown {
    if (!this.toldToConnect || !(error instanceof StepwireError)) return error;
    const { latest } = this;
    const network = `"${showSsid(this.ssid)}"`;
    const explained = (code: string, message: string): StepwireError =>
      new StepwireError(code, message, { cause: error, values: latest && { ...latest } });
    const unknown = `It has the settings, but whether it has joined ${network} is not known. Ask for its status.`;
    if (error.code === "LINK_LOST") return explained(error.code, `The link to the device was lost. ${unknown}`);
    if (error.code !== "TIMEOUT") return error;
    if (latest === undefined || this.unansweredPolls > STALE_POLLS) {
      return explained("TIMEOUT", `Timed out: the device has stopped answering. ${unknown}`);
    }
    if (!isOnNetwork(latest)) {
      const advice = "Check the name and the password, and that the network is on 2.4 GHz, or allow more time.";
      return explained("TIMEOUT", `Timed out: the device had not joined ${network} after ${timeoutMs} ms. ${advice}`);
    }
    if (!this.hasLeft) {
      const message = `Timed out: the device never left ${network}, so whether the new settings work is not known. Restart it, and ask for its status.`;
      return explained("TIMEOUT", message);
    }
    if (this.isOnTarget(latest)) {
      const message = `No address: the device is on ${network}, but reported no IP address within ${timeoutMs} ms. Check the network's DHCP server.`;
      return explained("WIFI_NO_ADDRESS", message);
    }
    const other = `"${showSsid(latest.ssid ?? this.ssid)}"${latest.bssid ? ` at ${latest.bssid}` : ""}`;
    const message = `The device is on ${other}, which is not the requested network. Its firmware may have gone back to a network that it knew.`;
    return explained("WIFI_WRONG_NETWORK", message);
  }

  /** The request is repeated, because the firmware treats a stopped attempt as a failed one, and tries again. */
  private async leave(conversation: Conversation): Promise<WifiStatus> {
    for (let polls = 1; ; polls++) {
      await conversation.sendWithAck(emptyMessage(Type.disconnect));
      const status = await askStatus(conversation);
      if (!isBusy(status) || polls === STALE_POLLS) return status;
      await conversation.next(Type.status, POLL_MS);
    }
  }

  /**
   * Before version 1.3, a poll can say "joined" before there is an address. Only the device's own announcement confirms
   * one.
   */
  private async watch(conversation: Conversation, before: WifiStatus, needsAnnouncement: boolean): Promise<WifiStatus> {
    let changed = false;
    for (let polls = 0; ; ) {
      const payload = await conversation.next(Type.status, polls === 0 ? 0 : POLL_MS);
      if (payload === undefined) {
        polls++;
        this.unansweredPolls++;
        // Not awaited: a device may announce success and disconnect. If the write fails, so does the next wait.
        conversation.send(emptyMessage(Type.getStatus)).catch(() => {});
        continue;
      }
      const announced = this.unansweredPolls === 0;
      if (!announced) this.unansweredPolls--;
      const status = parseStatus(payload);
      this.latest = status;
      changed ||= (["state", "reason", "ssid"] as const).some((key) => status[key] !== before[key]);
      this.hasLeft ||= !this.isOnTarget(status);
      if (!this.hasLeft || (!changed && !announced && polls < STALE_POLLS)) continue;
      if (status.state === "disconnected" && status.reason !== undefined && !REASONS_LEFT.includes(status.reason)) {
        throw joinError(this.ssid, status, status.reason);
      }
      if (!this.isOnTarget(status)) continue;
      if (status.state === "joined" && (announced || !needsAnnouncement)) return status;
      this.enter("addressing");
    }
  }

  /** Some firmware reports no SSID or BSSID. Some reports the SSID's whole buffer, with bytes after the terminator. */
  private isOnTarget(status: WifiStatus): boolean {
    const { ssid = this.ssid, bssid = this.bssid } = status;
    return isOnNetwork(status) && ssid.split("\0")[0] === this.ssid && bssid === (this.bssid ?? bssid);
  }

  private enter(stage: ProvisionProgress["stage"]): void {
    if (stage !== this.stage) this.onProgress({ stage });
    this.stage = stage;
  }
}
