// The calls to the Google Health API. One HealthApi serves one round, and keeps that round within its limits.
// It uses plain fetch, because it needs only two calls and has to validate their answers anyway.

import * as z from "zod";
import { sleep } from "../../common/index.js";
import { DAY_MS, type Span, utcText } from "../../sync/internal.js";
import type { Config } from "../config.js";
import { DeliveryError } from "../destinations/destination.js";
import { boundedFetch } from "../destinations/http.js";
import { NO_CLIENT } from "../google/failure.js";
import { GoogleOAuth, type Grant } from "../google/oauth.js";
import type { Fetch, Platform } from "../platform.js";
import { pullErrorOf } from "./failure.js";

/** Google refuses a roll-up if its range, or its window times its page size, is longer than this. */
export const ROLL_UP_MS_MAX = 90 * DAY_MS;
/**
 * Only Fitbit and Pixel trackers. The other families include Health Connect, through which the steps that we send to Google Fit
 * can come back. Those would hold up their own totals, even after the user had deleted them here.
 */
const TRACKERS = "users/me/dataSourceFamilies/google-wearables";
/** A page of 8,640 minutes takes about 1.3 MB, because Google indents its JSON. */
const ANSWER_BYTES_MAX = 4 << 20;
/** An app that Google has not verified may make 2.5 requests a second for each user. */
export const REQUEST_GAP_MS = 400;
/** With two requests for access tokens, this stays within the 50 that Cloudflare's free plan allows for an alarm. */
const REQUESTS_MAX = 45;
/** Deliveries wait for the round, so a slow Google must not keep it going. */
const ROUND_MS_MAX = 30_000;

const identity = z.object({ healthUserId: z.string().min(1) });
const instant = z.string().transform(Date.parse).pipe(z.number());
/** Google leaves out whatever is zero or empty, and sends 64-bit numbers as text. */
const rollUpPage = z.object({
  rollupDataPoints: z
    .array(
      z.object({
        startTime: instant,
        endTime: instant,
        steps: z
          .object({
            countSum: z
              .string()
              .regex(/^\d{1,15}$/)
              .optional(),
          })
          .optional(),
      }),
    )
    .default([]),
  nextPageToken: z.string().optional(),
  error: z.never().optional(),
});

function badAnswer(): DeliveryError {
  return new DeliveryError("retry", "Google's answer is not in the form that its API describes, so it was not used.");
}

export class HealthApi {
  private readonly oauth: GoogleOAuth;
  private readonly fetch: Fetch;
  private readonly baseUrl: string;
  private readonly startMs: number;
  private accessToken: string | undefined;
  private hasRenewedToken = false;
  private requests = 0;
  private nextRequestMs = 0;

  constructor(
    private readonly platform: Platform,
    { google }: Config,
    private readonly grant: Grant,
  ) {
    if (google === undefined) throw new DeliveryError("retry", NO_CLIENT);
    this.fetch = boundedFetch(platform.fetch, ANSWER_BYTES_MAX);
    this.oauth = new GoogleOAuth(google, this.fetch);
    this.baseUrl = `${google.baseUrl ?? "https://health.googleapis.com"}/v4/users/me/`;
    this.startMs = platform.now();
  }

  async userId(): Promise<string> {
    return (await this.call("identity", identity)).healthUserId;
  }

  /**
   * The steps of each window in which a tracker was worn, by the window's start. The span must be whole windows.
   * It resolves only when every page has been read, so a window that is missing is missing at Google.
   */
  async rollUp(span: Span, windowMs: number): Promise<Map<number, number>> {
    const request = {
      range: { startTime: utcText(span.start), endTime: utcText(span.end) },
      windowSize: `${windowMs / 1000}s`,
      pageSize: (span.end - span.start) / windowMs,
      dataSourceFamily: TRACKERS,
    };
    const windows = new Map<number, number>();
    let pageToken: string | undefined;
    do {
      const page = await this.call("dataTypes/steps/dataPoints:rollUp", rollUpPage, { ...request, pageToken });
      for (const { startTime: start, endTime: end, steps } of page.rollupDataPoints) {
        const isAskedFor = start >= span.start && end <= span.end && (start - span.start) % windowMs === 0;
        if (!isAskedFor || end - start !== windowMs) throw badAnswer();
        windows.set(start, Number(steps?.countSum ?? 0));
      }
      pageToken = page.nextPageToken;
    } while (pageToken);
    return windows;
  }

  revoke(): Promise<void> {
    return this.oauth.revoke(this.grant);
  }

  private async call<Answer>(path: string, schema: z.ZodType<Answer>, body?: object): Promise<Answer> {
    await this.waitForTurn();
    const response = await this.send(path, body).catch((error: unknown) => {
      throw pullErrorOf(error, this.platform.now());
    });
    const { ok, status, headers } = response;
    if (status === 401 && !this.hasRenewedToken) {
      this.hasRenewedToken = true;
      this.accessToken = undefined;
      return this.call(path, schema, body);
    }
    const data: unknown = await response.json().catch(() => undefined);
    if (!ok) throw pullErrorOf({ response: { status, headers, data } }, this.platform.now());
    const answer = schema.safeParse(data);
    if (!answer.success) throw badAnswer();
    return answer.data;
  }

  private async send(path: string, body: object | undefined): Promise<Response> {
    this.accessToken ??= await this.oauth.accessToken(this.grant);
    const headers = { authorization: `Bearer ${this.accessToken}`, "content-type": "application/json" };
    this.nextRequestMs = this.platform.now() + REQUEST_GAP_MS;
    return this.fetch(this.baseUrl + path, { headers, ...(body && { method: "POST", body: JSON.stringify(body) }) });
  }

  private async waitForTurn(): Promise<void> {
    const nowMs = this.platform.now();
    if (++this.requests > REQUESTS_MAX) throw new DeliveryError("retry", "Google returned too many pages.");
    if (nowMs - this.startMs > ROUND_MS_MAX) throw new DeliveryError("retry", "Google answers too slowly.");
    if (nowMs < this.nextRequestMs) await sleep(this.nextRequestMs - nowMs);
  }
}
