// Checks that the stand-in is strict, using Google's own client.

import { fitness } from "googleapis/build/src/apis/fitness/index.js";
import { expect, test } from "vitest";
import { GoogleStandIn } from "../../dist/simulators/services/index.js";
import { listening } from "../support/served.js";

const TYPE = "com.google.step_count.delta";
const SOURCE = {
  type: "raw",
  dataStreamName: "test",
  application: { name: "test" },
  dataType: { name: TYPE, field: [{ name: "steps", format: "integer" }] },
};
const nanos = (minute) => `${1_798_156_800 + 60 * minute}000000000`;
const point = (minute, steps) => ({
  dataTypeName: TYPE,
  startTimeNanos: nanos(minute),
  endTimeNanos: nanos(minute + 1),
  value: [{ intVal: steps }],
});

async function connected() {
  const google = new GoogleStandIn();
  const url = await listening(google);
  const client = { client_id: google.oauth.clientId, redirect_uri: "http://127.0.0.1/back" };
  const query = new URLSearchParams({
    ...client,
    response_type: "code",
    scope: "https://www.googleapis.com/auth/fitness.activity.write",
  });
  const consent = await fetch(`${url}/o/oauth2/v2/auth?${query}`, { redirect: "manual" });
  const form = {
    ...client,
    client_secret: google.oauth.clientSecret,
    grant_type: "authorization_code",
    code: new URL(consent.headers.get("location")).searchParams.get("code"),
  };
  const redeem = async () => (await fetch(`${url}/token`, { method: "POST", body: new URLSearchParams(form) })).json();
  const grant = await redeem();
  const { dataSources } = fitness({
    version: "v1",
    rootUrl: `${url}/`,
    retry: false,
    headers: { authorization: `Bearer ${grant.access_token}` },
  }).users;
  const stream = {
    userId: "me",
    dataSourceId: (await dataSources.create({ userId: "me", requestBody: SOURCE })).data.dataStreamId,
  };
  const patch = (points, changes) => {
    const requestBody = {
      dataSourceId: stream.dataSourceId,
      minStartTimeNs: points[0].startTimeNanos,
      maxEndTimeNs: points.at(-1).endTimeNanos,
      point: points,
      ...changes,
    };
    return dataSources.datasets.patch({ ...stream, datasetId: "0-1", requestBody });
  };
  return { google, grant, redeem, dataSources, stream, patch };
}

test("a code works once, gives no refresh token unless asked, and a token expires", async () => {
  const { google, grant, redeem, patch } = await connected();
  expect([grant.refresh_token, await redeem()]).toEqual([undefined, { error: "invalid_grant" }]);
  google.oauth.expireAccessTokens();
  await expect(patch([point(0, 1)])).rejects.toMatchObject({ status: 401 });
});

test("a second data source of the same kind gives 409", async () => {
  await expect((await connected()).dataSources.create({ userId: "me", requestBody: SOURCE })).rejects.toMatchObject({
    status: 409,
  });
});

test("a point sent twice counts twice, and a delete also removes the points that touch its range", async () => {
  const { google, dataSources, stream, patch } = await connected();
  await patch([point(0, 1), point(1, 10), point(2, 100), point(3, 500)]);
  await patch([point(3, 500)]);
  expect(google.total()).toBe(1111);
  await dataSources.datasets.delete({ ...stream, datasetId: `${nanos(1)}-${nanos(2)}` });
  expect(google.total()).toBe(1000);
});

test.each([
  ["more than ten steps a second", [point(0, 5), point(1, 601)]],
  ["an end that is not after its start", [{ ...point(0, 0), endTimeNanos: nanos(0) }]],
  ["nanoseconds as a number", [point(0, 5)], { minStartTimeNs: Number(nanos(0)) }],
  ["wrong bounds", [point(0, 5)], { maxEndTimeNs: nanos(9) }],
  ["another data source's id", [point(0, 5)], { dataSourceId: "other" }],
])("%s refuses the whole batch", async (_, points, changes) => {
  const { google, patch } = await connected();
  await expect(patch(points, changes)).rejects.toMatchObject({ status: 400 });
  expect(google.total()).toBe(0);
});

test("pages are small and run backwards, and an empty list is left out", async () => {
  const { dataSources, stream, patch } = await connected();
  const read = async (pageToken) =>
    (await dataSources.datasets.get({ ...stream, datasetId: `${nanos(0)}-${nanos(99)}`, pageToken })).data;
  expect(await read()).not.toHaveProperty("point");
  await patch(Array.from({ length: 50 }, (_, minute) => point(minute, 1)));
  const newest = await read();
  const oldest = await read(newest.nextPageToken);
  expect([newest.point.length, newest.point[0].startTimeNanos, oldest.point.length, oldest.nextPageToken]).toEqual([
    40,
    nanos(10),
    10,
    undefined,
  ]);
});
