// Joining a network, and telling truly whether it worked. A device announces success but keeps quiet about failure, so
// it is polled; and what it says at first may still be about the attempt before.

import { bare, type Message, Type } from "../../bindings/blufi/messages.js";
import { StepwireError, toHex } from "../../common/index.js";
import { askStatus, modeWith, sendSettings } from "./configure.js";
import type { Conversation } from "./conversation.js";
import type { Agreement } from "./handshake.js";
import { joinError, REASONS_LEFT } from "./join-errors.js";
import { parseStatus, type WifiStatus } from "./reports.js";
import { bssidBytes, type StationSettings, ssidBytes, stationMessages } from "./settings.js";
import { showSsid, textOfSsid } from "./ssid.js";

const POLL_MS = 500;
/** For how many polls a status that has not changed is taken to be left over. */
const STALE_POLLS = 8;

export interface ProvisionProgress {
  /** In this order. "leaving" is for a device that is on a network, and a quick one may skip "addressing". */
  readonly stage: "sending" | "leaving" | "joining" | "addressing" | "joined";
}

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
  /** Until the device is seen to be elsewhere, "joined" may mean "still joined, with the old password". */
  private hasLeft = false;
  /** Since the device was told to connect. */
  private latest: WifiStatus | undefined;
  private unansweredPolls = 0;

  /** Refuses settings that the firmware would. */
  constructor(
    settings: StationSettings,
    private readonly onProgress: (progress: ProvisionProgress) => void,
  ) {
    this.messages = stationMessages(settings);
    this.ssid = textOfSsid(ssidBytes(settings.ssid));
    this.bssid = settings.bssid === undefined ? undefined : toHex(bssidBytes(settings.bssid), ":");
  }

  async run(conversation: Conversation, { major, minor, scheme }: Agreement): Promise<WifiStatus> {
    this.enter("sending");
    const isTerse = major === 1 && minor < 3;
    await conversation.deliver(modeWith(await askStatus(conversation), "station"));
    // ESP-IDF's driver ignores new settings during an attempt to join, which a terse device does not own up to.
    const first = await askStatus(conversation);
    if (first.state === "connecting" || (isTerse && !isOnNetwork(first))) await this.leave(conversation);
    await sendSettings(conversation, scheme, this.messages);
    let before = await askStatus(conversation);
    if (isOnNetwork(before)) this.enter("leaving");
    if (isBusy(before)) before = await this.leave(conversation);
    this.hasLeft = !this.isThere(before);
    this.toldToConnect = true;
    await conversation.deliver(bare(Type.connect));
    this.enter("joining");
    const joined = await this.watch(conversation, before, isTerse);
    this.enter("joined");
    return joined;
  }

  /** What a deadline or a lost link means, given how far the device had got. */
  explain(error: unknown, timeoutMs: number): unknown {
    if (!this.toldToConnect || !(error instanceof StepwireError)) return error;
    const { latest } = this;
    const network = `"${showSsid(this.ssid)}"`;
    const refuse = (code: string, message: string): StepwireError =>
      new StepwireError(code, message, { cause: error, values: latest && { ...latest } });
    const unknown = `It has the settings, but whether it has joined ${network} is not known. Ask for its status.`;
    if (error.code === "LINK_LOST") return refuse(error.code, `The link to the device was lost. ${unknown}`);
    if (error.code !== "TIMEOUT") return error;
    if (latest === undefined || this.unansweredPolls > STALE_POLLS) {
      return refuse("TIMEOUT", `Timed out: the device has stopped answering. ${unknown}`);
    }
    if (!isOnNetwork(latest)) {
      const advice = "Check the name and the password, and that the network is on 2.4 GHz, or allow more time.";
      return refuse("TIMEOUT", `Timed out: the device had not joined ${network} after ${timeoutMs} ms. ${advice}`);
    }
    if (!this.hasLeft) {
      const message = `Timed out: the device never left ${network}, so whether the new settings work is not known. Restart it, and ask for its status.`;
      return refuse("TIMEOUT", message);
    }
    if (this.isThere(latest)) {
      const message = `No address: the device is on ${network}, but reported no IP address within ${timeoutMs} ms. Check the network's DHCP server.`;
      return refuse("WIFI_NO_ADDRESS", message);
    }
    const other = `"${showSsid(latest.ssid ?? this.ssid)}"${latest.bssid ? ` at ${latest.bssid}` : ""}`;
    const message = `The device is on ${other}, and not where it was asked to be. Its firmware may have gone back to a network that it knew.`;
    return refuse("WIFI_WRONG_NETWORK", message);
  }

  /** It is told more than once, since firmware takes an attempt that is stopped for one that failed, and retries. */
  private async leave(conversation: Conversation): Promise<WifiStatus> {
    for (let polls = 1; ; polls++) {
      await conversation.deliver(bare(Type.disconnect));
      const status = await askStatus(conversation);
      if (!isBusy(status) || polls === STALE_POLLS) return status;
      await conversation.next(Type.status, POLL_MS);
    }
  }

  /** Before version 1.3 a poll says "joined" with no address yet, and only the announcement means that there is one. */
  private async watch(conversation: Conversation, before: WifiStatus, needsAnnouncement: boolean): Promise<WifiStatus> {
    let changed = false;
    for (let polls = 0; ; ) {
      const payload = await conversation.next(Type.status, polls === 0 ? 0 : POLL_MS);
      if (payload === undefined) {
        polls++;
        this.unansweredPolls++;
        // Not awaited: a device may announce success and hang up. If the write fails, so does the next wait.
        conversation.send(bare(Type.getStatus)).catch(() => {});
        continue;
      }
      const announced = this.unansweredPolls === 0;
      if (!announced) this.unansweredPolls--;
      const status = parseStatus(payload);
      this.latest = status;
      changed ||= (["state", "reason", "ssid"] as const).some((key) => status[key] !== before[key]);
      this.hasLeft ||= !this.isThere(status);
      if (!this.hasLeft || (!changed && !announced && polls < STALE_POLLS)) continue;
      if (status.state === "disconnected" && status.reason !== undefined && !REASONS_LEFT.includes(status.reason)) {
        throw joinError(this.ssid, status, status.reason);
      }
      if (!this.isThere(status)) continue;
      if (status.state === "joined" && (announced || !needsAnnouncement)) return status;
      this.enter("addressing");
    }
  }

  /** Some firmware names neither, or gives the whole of the array that holds the name. */
  private isThere(status: WifiStatus): boolean {
    const { ssid = this.ssid, bssid = this.bssid } = status;
    return isOnNetwork(status) && ssid.split("\0")[0] === this.ssid && bssid === (this.bssid ?? bssid);
  }

  private enter(stage: ProvisionProgress["stage"]): void {
    if (stage !== this.stage) this.onProgress({ stage });
    this.stage = stage;
  }
}
