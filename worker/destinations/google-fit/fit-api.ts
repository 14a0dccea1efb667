// The calls to Google Fit. They use one data source (a stream of points), which stepwire creates.

import { fitness, type fitness_v1 } from "googleapis/build/src/apis/fitness/index.js";
import type { Span } from "../../../sync/internal.js";
import { failureOf, NO_CLIENT } from "../../google/failure.js";
import { GoogleOAuth, type Grant } from "../../google/oauth.js";
import { DeliveryError, type DestinationContext } from "../destination.js";
import { unexplainedRefusal } from "./failure.js";

const DATA_TYPE = "com.google.step_count.delta";
const STREAM_NAME = "stepwire";
const POINTS_PER_PAGE = 1000;
/** A day has 96 points, so more pages than this means that the paging never ends. */
const PAGES_MAX = 40;

export interface FitSettings extends Grant {
  /** Stored because Google derives it from the project number, which we do not know. */
  readonly dataSourceId?: string | undefined;
}

export interface Point extends Span {
  readonly steps: number;
}

type Authorized = { readonly headers: Record<string, string> };
type Answer = { readonly status: number; readonly data: unknown };

/** Times in nanoseconds exceed 2^53, so they need a bigint. */
const nanos = (ms: number, plus = 0n): string => String(BigInt(ms) * 1_000_000n + plus);
const millis = (ns: string | null | undefined): number => Number(BigInt(ns ?? 0) / 1_000_000n);

/** Google's ranges include both ends, so the exact span would also match the points before and after it. */
function inside({ start, end }: Span): string {
  return `${nanos(start, 1n)}-${nanos(end, -1n)}`;
}

export class FitApi {
  private settings: FitSettings;
  private accessToken: string | undefined;
  private readonly oauth: GoogleOAuth;
  private readonly users: fitness_v1.Resource$Users;

  constructor(private readonly context: DestinationContext<FitSettings>) {
    const { google } = context.config;
    if (google === undefined) throw new DeliveryError("retry", NO_CLIENT);
    this.settings = context.settings;
    this.oauth = new GoogleOAuth(google, context.fetch);
    const fetchImplementation = context.fetch as typeof fetch;
    const root = google.baseUrl && { rootUrl: `${google.baseUrl}/` };
    this.users = fitness({ version: "v1", retry: false, fetchImplementation, ...root }).users;
  }

  async read(span: Span): Promise<Point[]> {
    const points: Point[] = [];
    let pageToken: string | null | undefined;
    for (let page = 0; page === 0 || pageToken; page++) {
      if (page === PAGES_MAX) throw new DeliveryError("retry", "Google returned too many pages for one day.");
      const paging = { limit: POINTS_PER_PAGE, ...(pageToken && { pageToken }) };
      const { data } = await this.onStream((stream, options) =>
        this.users.dataSources.datasets.get({ ...stream, datasetId: inside(span), ...paging }, options),
      );
      for (const { startTimeNanos, endTimeNanos, value } of data.point ?? []) {
        points.push({ start: millis(startTimeNanos), end: millis(endTimeNanos), steps: value?.[0]?.intVal ?? 0 });
      }
      pageToken = data.nextPageToken;
    }
    return points;
  }

  async remove(span: Span): Promise<void> {
    await this.onStream((stream, options) =>
      this.users.dataSources.datasets.delete({ ...stream, datasetId: inside(span) }, options),
    );
  }

  /** The points must be sorted. Google only adds points, so a point that is sent twice may count twice. */
  async insert(points: readonly Point[]): Promise<void> {
    const [minStartTimeNs, maxEndTimeNs] = [nanos(points[0]?.start ?? 0), nanos(points.at(-1)?.end ?? 0)];
    const point = points.map(({ start, end, steps }) => ({
      dataTypeName: DATA_TYPE,
      startTimeNanos: nanos(start),
      endTimeNanos: nanos(end),
      value: [{ intVal: steps }],
    }));
    await this.onStream((stream, options) => {
      const requestBody = { dataSourceId: stream.dataSourceId, minStartTimeNs, maxEndTimeNs, point };
      const datasetId = `${minStartTimeNs}-${maxEndTimeNs}`;
      return this.users.dataSources.datasets.patch({ ...stream, datasetId, requestBody }, options);
    });
  }

  /** Fit's own daily totals, from all its sources. Days are counted from the span's start. */
  async dailyTotals({ start, end }: Span, timeZoneId: string): Promise<Point[]> {
    const requestBody = {
      aggregateBy: [{ dataTypeName: DATA_TYPE }],
      startTimeMillis: String(start),
      endTimeMillis: String(end),
      bucketByTime: { period: { type: "day", value: 1, timeZoneId } },
    };
    const { data } = await this.authorized((options) =>
      this.users.dataset.aggregate({ userId: "me", requestBody }, options),
    );
    return (data.bucket ?? []).map(({ startTimeMillis, endTimeMillis, dataset }) => ({
      start: Number(startTimeMillis),
      end: Number(endTimeMillis),
      steps: dataset?.[0]?.point?.[0]?.value?.[0]?.intVal ?? 0,
    }));
  }

  revoke(): Promise<void> {
    return this.oauth.revoke(this.settings);
  }

  /** Gets an access token when there is none, or when Google answers 401. */
  private async authorized<T extends Answer>(call: (options: Authorized) => Promise<T>): Promise<T> {
    const attempt = async (): Promise<T> => {
      const answer = await call({ headers: { authorization: `Bearer ${this.accessToken}` } });
      // A page that announces Fit's end may have the status 200. It must not pass for a day with no points.
      if (typeof answer.data !== "string" || answer.data.trim() === "") return answer;
      throw unexplainedRefusal(`${answer.status} with a web page`, this.context.now());
    };
    if (this.accessToken !== undefined) {
      try {
        return await attempt();
      } catch (error) {
        if (failureOf(error).status !== 401) throw error;
      }
    }
    this.accessToken = await this.oauth.accessToken(this.settings);
    return attempt();
  }

  /** Creates the data source when there is none, or when the user has deleted it. */
  private async onStream<T extends Answer>(
    call: (stream: { userId: string; dataSourceId: string }, options: Authorized) => Promise<T>,
  ): Promise<T> {
    const known = this.settings.dataSourceId;
    const attempt = (dataSourceId: string): Promise<T> =>
      this.authorized((options) => call({ userId: "me", dataSourceId }, options));
    if (known !== undefined) {
      try {
        return await attempt(known);
      } catch (error) {
        if (!/Unable to fetch DataSource|DataSourceId not found/.test(failureOf(error).message)) throw error;
      }
    }
    const dataSourceId = await this.createOrFindSource();
    this.settings = { ...this.settings, dataSourceId };
    this.context.save(this.settings);
    return attempt(dataSourceId);
  }

  private async createOrFindSource(): Promise<string> {
    const dataType = { name: DATA_TYPE, field: [{ name: "steps", format: "integer" }] };
    const requestBody = {
      type: "raw",
      dataStreamName: STREAM_NAME,
      name: "stepwire",
      application: { name: "stepwire" },
      dataType,
    };
    let ours: fitness_v1.Schema$DataSource | undefined;
    try {
      ours = (await this.authorized((options) => this.users.dataSources.create({ userId: "me", requestBody }, options)))
        .data;
    } catch (error) {
      if (failureOf(error).status !== 409) throw error;
      const { data } = await this.authorized((options) =>
        this.users.dataSources.list({ userId: "me", dataTypeName: [DATA_TYPE] }, options),
      );
      ours = data.dataSource?.find(
        ({ type, dataStreamName, device }) => type === "raw" && dataStreamName === STREAM_NAME && !device,
      );
    }
    if (!ours?.dataStreamId) throw new DeliveryError("retry", "Google did not create or list stepwire's data source.");
    return ours.dataStreamId;
  }
}
