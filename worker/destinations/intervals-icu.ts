// The wellness log of intervals.icu, which holds one total for each local date.

import { utcText } from "../../sync/internal.js";
import type { Day, Delivery, Destination, DestinationContext } from "./destination.js";
import { expectSuccess, type Receiver, USER_AGENT } from "./http.js";

const NEW_KEY = 'Enter a new key with "stepwire destinations add intervals-icu"; nothing has been lost.';
const RECEIVER: Receiver = {
  name: "intervals.icu",
  parkingAdvice: { 401: NEW_KEY, 403: NEW_KEY },
  answersInJson: true,
};

export class IntervalsIcu implements Destination {
  constructor(private readonly context: DestinationContext<{ readonly apiKey: string }>) {}

  async deliver(day: Day): Promise<Delivery> {
    await this.deliverMany([day]);
    return {};
  }

  deliverMany(days: readonly Day[]): Promise<void> {
    // "locked" is not set, because it would also stop other apps from writing the day's other fields.
    return this.request("PUT", "wellness-bulk", JSON.stringify(days.map(({ date, steps }) => ({ id: date, steps }))));
  }

  test(): Promise<void> {
    const date = utcText(this.context.now()).slice(0, 10);
    return this.request("GET", `wellness?oldest=${date}&newest=${date}`, null);
  }

  /** Athlete 0 is the key's owner, and the user name is the literal API_KEY. */
  private request(method: string, path: string, body: string | null): Promise<void> {
    const { config, settings, fetch, now } = this.context;
    const authorization = `Basic ${btoa(`API_KEY:${settings.apiKey}`)}`;
    const init = {
      method,
      headers: { authorization, "content-type": "application/json", "user-agent": USER_AGENT },
      body,
    };
    return expectSuccess(fetch(`${config.intervalsIcuUrl}/api/v1/athlete/0/${path}`, init), RECEIVER, now);
  }
}
