// A receiver of Standard Webhooks (standardwebhooks.com).

import { decodeBase64, encodeBase64 } from "hono/utils/encode";
import { utcText } from "../../sync/internal.js";
import { authenticate, hashOf } from "../keys.js";
import { type Day, type Delivery, DeliveryError, type Destination, type DestinationContext } from "./destination.js";
import type { AccountEvent } from "./events.js";
import { expectSuccess, type Receiver } from "./http.js";
import { objectionTo } from "./public-url.js";

const RECEIVER: Receiver = {
  name: "The receiver",
  parkedBy: { 410: 'It wants no more. Run "stepwire destinations test" on it to start again.' },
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

  announce({ type, data }: AccountEvent, atMs: number): Promise<void> {
    return this.post(type, atMs, data);
  }

  test(): Promise<void> {
    return this.post("destination.test", this.context.now(), {});
  }

  private async post(type: string, atMs: number, data: object): Promise<void> {
    const { config, userId, settings, fetch, now } = this.context;
    const objection = objectionTo(new URL(settings.url), config);
    if (objection !== undefined) throw new DeliveryError("park", objection);
    const body = JSON.stringify({ type, timestamp: utcText(atMs), data: { user: userId, ...data } });
    // Every retry of a message has the same body, and no other message has.
    const id = `msg_${hashOf(body).slice(0, 32)}`;
    const timestamp = String(Math.floor(now() / 1000));
    const headers = {
      "content-type": "application/json",
      "webhook-id": id,
      "webhook-timestamp": timestamp,
      "webhook-signature": signatureOf(settings.secret, id, timestamp, body),
    };
    await expectSuccess(fetch(settings.url, { method: "POST", headers, body }), RECEIVER, now);
  }
}
