// The calls to Google Fit, on the one stream that is ours.

import { fitness, type fitness_v1 } from "googleapis/build/src/apis/fitness/index.js";
import type { Span } from "../../../sync/internal.js";
import { DeliveryError, type DestinationContext } from "../destination.js";
import { failureOf } from "./failure.js";
import { GoogleOAuth, type Grant } from "./oauth.js";

const DATA_TYPE = "com.google.step_count.delta";
const STREAM_NAME = "stepwire";
const POINTS_PER_PAGE = 1000;
/** A day has 96 points, so more pages than this means a stream that never ends. */
const PAGES_MAX = 40;

export interface FitSettings extends Grant {
  /** Google forms it, from a project number that we do not know. */
  readonly dataSourceId?: string | undefined;
}

export interface Point extends Span {
  readonly steps: number;
}

type Authorized = { readonly headers: Record<string, string> };

/** Nanoseconds are past 2^53. */
const nanos = (ms: number, plus = 0n): string => String(BigInt(ms) * 1_000_000n + plus);
const millis = (ns: string | null | undefined): number => Number(BigInt(ns ?? 0) / 1_000_000n);

/** Google's ranges include both ends, so the span itself would take in the points on either side. */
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
    if (google === undefined) {
      throw new DeliveryError(
        "retry",
        "The Worker has no GOOGLE_CLIENT_ID and GOOGLE_CLIENT_SECRET. Whoever runs it must set them.",
      );
    }
    this.settings = context.settings;
    this.oauth = new GoogleOAuth(google, context.fetch);
    const fetchImplementation = context.fetch as typeof fetch;
    this.users = fitness({
      version: "v1",
      retry: false,
      fetchImplementation,
      ...(google.baseUrl && { rootUrl: `${google.baseUrl}/` }),
    }).users;
  }

  async read(span: Span): Promise<Point[]> {
    const points: Point[] = [];
    let pageToken: string | null | undefined;
    for (let page = 0; page === 0 || pageToken; page++) {
      if (page === PAGES_MAX) throw new DeliveryError("retry", "Google keeps giving further pages of one day.");
      const paging = { limit: POINTS_PER_PAGE, ...(pageToken && { pageToken }) };
      const { data } = await this.onStream((stream, options) =>
        this.users.dataSources.datasets.get({ ...stream, datasetId: inside(span), ...paging }, options),
      );
      for (const point of data.point ?? []) {
        points.push({
          start: millis(point.startTimeNanos),
          end: millis(point.endTimeNanos),
          steps: point.value?.[0]?.intVal ?? 0,
        });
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

  /** The points are in order. Google only ever adds them: sent twice, they may count twice. */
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
      return this.users.dataSources.datasets.patch(
        { ...stream, datasetId: `${minStartTimeNs}-${maxEndTimeNs}`, requestBody },
        options,
      );
    });
  }

  /** What Fit shows, from all its sources, for each day from the span's start on. */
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

  private async authorized<T>(call: (options: Authorized) => Promise<T>): Promise<T> {
    const attempt = (): Promise<T> => call({ headers: { authorization: `Bearer ${this.accessToken}` } });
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

  private async onStream<T>(
    call: (stream: { userId: string; dataSourceId: string }, options: Authorized) => Promise<T>,
  ): Promise<T> {
    const known = this.settings.dataSourceId;
    const attempt = (dataSourceId: string): Promise<T> =>
      this.authorized((options) => call({ userId: "me", dataSourceId }, options));
    if (known !== undefined) {
      try {
        return await attempt(known);
      } catch (error) {
        // The user can delete the stream.
        if (!/Unable to fetch DataSource|DataSourceId not found/.test(failureOf(error).message)) throw error;
      }
    }
    const dataSourceId = await this.createOrAdopt();
    this.settings = { ...this.settings, dataSourceId };
    this.context.save(this.settings);
    return attempt(dataSourceId);
  }

  private async createOrAdopt(): Promise<string> {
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
    if (!ours?.dataStreamId) throw new DeliveryError("retry", "Google neither made nor listed stepwire's data source.");
    return ours.dataStreamId;
  }
}
