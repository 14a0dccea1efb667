// Sends signed messages in the format of Standard Webhooks (standardwebhooks.com).

import { decodeBase64, encodeBase64 } from "hono/utils/encode";
import { utcText } from "../../sync/internal.js";
import { authenticate, hashOf } from "../keys.js";
import {
  type AccountEvent,
  type Day,
  type Delivery,
  DeliveryError,
  type Destination,
  type DestinationContext,
} from "./destination.js";
import { expectSuccess, type Receiver, USER_AGENT } from "./http.js";
import { checkUrl } from "./public-url.js";

const RECEIVER: Receiver = {
  name: "The receiver",
  parkingAdvice: { 410: 'It accepts no more messages. Run "stepwire destinations test" on it to start again.' },
};

interface WebhookSettings {
  readonly url: string;
  readonly secret: string;
}

export function signatureOf(secret: string, id: string, timestamp: string, body: string): string {
  const signature = authenticate(decodeBase64(secret.slice("whsec_".length)), `${id}.${timestamp}.${body}`);
  return `v1,${encodeBase64(signature.slice().buffer)}`;
}

export class Webhook implements Destination {
  constructor(private readonly context: DestinationContext<WebhookSettings>) {}

  async deliver({ date, zone, steps, changedMs }: Day): Promise<Delivery> {
    await this.post("steps.updated", changedMs, { date, zone, steps });
    return {};
  }

  sendEvent({ type, data }: AccountEvent, atMs: number): Promise<void> {
    return this.post(type, atMs, data);
  }

  test(): Promise<void> {
    return this.post("destination.test", this.context.now(), {});
  }

  private async post(type: string, atMs: number, data: object): Promise<void> {
    const { config, userId, settings, fetch, now } = this.context;
    const reason = checkUrl(new URL(settings.url), config);
    if (reason !== undefined) throw new DeliveryError("park", reason);
    const body = JSON.stringify({ type, timestamp: utcText(atMs), data: { user: userId, ...data } });
    // The id is a hash of the body, so a retry has the same id and every other message has a different one.
    const id = `msg_${hashOf(body).slice(0, 32)}`;
    const timestamp = String(Math.floor(now() / 1000));
    const headers = {
      "content-type": "application/json",
      "user-agent": USER_AGENT,
      "webhook-id": id,
      "webhook-timestamp": timestamp,
      "webhook-signature": signatureOf(settings.secret, id, timestamp, body),
    };
    await expectSuccess(fetch(settings.url, { method: "POST", headers, body }), RECEIVER, now);
  }
}
