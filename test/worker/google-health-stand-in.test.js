// Checks that the Google Health stand-in is strict, using Google's own client, and holds it and the Worker's requests to
// Google's discovery document.

import Ajv from "ajv";
import { health } from "googleapis/build/src/apis/health/index.js";
import { describe, expect, test } from "vitest";
import { sharedJson, withoutShared } from "../support/shared.js";
import { MINUTE } from "../support/virtual-clock.js";
import { virtualWorker } from "../support/virtual-worker.js";

const SCOPE = "https://www.googleapis.com/auth/googlehealth.activity_and_fitness.readonly";
const ROOT = "https://google.example/";
const PARENT = "users/me/dataTypes/steps";
const DAY = { startTime: "2026-03-14T00:00:00Z", endTime: "2026-03-15T00:00:00Z" };
const EIGHT = Date.parse("2026-03-14T08:00:00Z");
const family = (name) => ({ dataSourceFamily: `users/me/dataSourceFamilies/${name}` });

async function connected(scope = SCOPE) {
  const { google } = (await virtualWorker()).worker;
  const client = { client_id: google.oauth.clientId, redirect_uri: "http://127.0.0.1/back" };
  const consent = await google.fetch(
    `${ROOT}o/oauth2/v2/auth?${new URLSearchParams({ ...client, response_type: "code", scope })}`,
  );
  const code = new URL(consent.headers.get("location")).searchParams.get("code");
  const body = new URLSearchParams({
    ...client,
    client_secret: google.oauth.clientSecret,
    grant_type: "authorization_code",
    code,
  });
  const grant = await (await google.fetch(`${ROOT}token`, { method: "POST", body })).json();
  const headers = { authorization: `Bearer ${grant.access_token}` };
  const { users } = health({ version: "v4", rootUrl: ROOT, retry: false, fetchImplementation: google.fetch, headers });
  const { dataPoints } = users.dataTypes;
  const rollUp = async (changes) =>
    (await dataPoints.rollUp({ parent: PARENT, requestBody: { range: DAY, windowSize: "60s", ...changes } })).data;
  return { store: google.health, users, dataPoints, rollUp };
}

const refusal = (code, facts = {}) => ({ response: { data: { error: { code, ...facts } } } });
const because = (reason, more) => ({ details: [{ reason, ...more }] });

test("a page may be empty, a count is text, and zeros, unworn minutes and empty lists are left out", async () => {
  const { store, rollUp } = await connected();
  store.setMinutes(EIGHT, [87, null, 0]);
  store.pageSizeMax = 1;
  const first = await rollUp();
  const second = await rollUp({ pageToken: first.nextPageToken });
  const minute = (from, to, steps) => [{ startTime: `2026-03-14T${from}:00Z`, endTime: `2026-03-14T${to}:00Z`, steps }];
  expect([first, second, await rollUp({ pageToken: second.nextPageToken })]).toEqual([
    { nextPageToken: expect.any(String) },
    { rollupDataPoints: minute("08:02", "08:03", {}), nextPageToken: expect.any(String) },
    { rollupDataPoints: minute("08:00", "08:01", { countSum: "87" }) },
  ]);
  await expect(rollUp({ pageToken: first.nextPageToken, pageSize: 5 })).rejects.toMatchObject(refusal(400));
});

test("overlaps are resolved, a family chooses the sources, and the last window is cut", async () => {
  const { store, rollUp } = await connected();
  store.startsWithEmptyPage = false;
  store.setMinutes(EIGHT, [10, 10]);
  store.setMinutes(EIGHT, [30, null, 5], "HEALTH_CONNECT");
  const range = { ...DAY, endTime: "2026-03-14T08:30:00Z" };
  const read = async (more) => (await rollUp({ range, windowSize: "3600s", ...more })).rollupDataPoints;
  expect([await read(), await read(family("google-wearables")), await read(family("self-sources"))]).toMatchObject([
    [{ endTime: range.endTime, steps: { countSum: "45" } }],
    [{ steps: { countSum: "20" } }],
    undefined,
  ]);
});

const TOO_LONG = because("INVALID_ROLLUP_QUERY_DURATION", { metadata: { maxDurationDays: "90" } });

test.each([
  ["a range of over 90 days", { range: { ...DAY, startTime: "2025-12-14T23:59:00Z" } }, TOO_LONG],
  ["a window times a page size of over 90 days", { windowSize: "900s", pageSize: 8641 }, TOO_LONG],
  ["a day's window with the default page size", { windowSize: "86400s" }, TOO_LONG],
  ["a family's bare name", { dataSourceFamily: "all-sources" }, because("INVALID_DATA_POINT_DATA_SOURCE_FAMILY")],
  ["no window", { windowSize: undefined }],
  ["a window under a second", { windowSize: "0.5s" }],
  ["the field names of dailyRollUp", { range: { start: DAY.startTime, end: DAY.endTime } }],
])("%s is refused", async (_, changes, facts) => {
  await expect((await connected()).rollUp(changes)).rejects.toMatchObject(refusal(400, facts));
});

test("steps cannot be created", async () => {
  const creating = (await connected()).dataPoints.create({ parent: PARENT, requestBody: { steps: { count: "1" } } });
  await expect(creating).rejects.toMatchObject(
    refusal(400, { message: expect.stringContaining("Create is not supported") }),
  );
});

test("an account with no profile is refused", async () => {
  const { store, users } = await connected();
  store.profile = "none";
  await expect(users.getIdentity({ name: "users/me/identity" })).rejects.toMatchObject(
    refusal(400, { status: "FAILED_PRECONDITION", ...because("ACCOUNT_NOT_LINKED") }),
  );
});

test("a token that also has a Fit scope is refused", async () => {
  const { rollUp } = await connected(`${SCOPE} https://www.googleapis.com/auth/fitness.activity.read`);
  await expect(rollUp()).rejects.toMatchObject(refusal(403, because("DISALLOWED_OAUTH_SCOPES")));
});

describe.skipIf(withoutShared)("the discovery document", () => {
  const document = sharedJson("discovery/health.v4.json");
  const PATTERNS = {
    int64: "^-?\\d+$",
    "google-duration": "^-?\\d+(\\.\\d{1,9})?s$",
    "google-datetime": "^\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\d(\\.\\d{1,9})?Z$",
  };

  /** The document's schema as a JSON Schema that allows no other key, and needs every key that is called required. */
  function strict({ $ref, type, format, properties = {}, items }) {
    if ($ref) return strict(document.schemas[$ref]);
    if (type === "array") return { type, items: strict(items) };
    if (type !== "object") return { type, ...(format in PATTERNS && { pattern: PATTERNS[format] }) };
    const entries = Object.entries(properties);
    return {
      type,
      properties: Object.fromEntries(entries.map(([key, schema]) => [key, strict(schema)])),
      required: entries.flatMap(([key, { description }]) => (description?.startsWith("Required.") ? key : [])),
      additionalProperties: false,
    };
  }

  const methodsOf = ({ methods = {}, resources = {} }) => [
    ...Object.values(methods),
    ...Object.values(resources).flatMap(methodsOf),
  ];

  test("describes every request that the Worker makes, and every answer that the stand-in gives it", async () => {
    const { worker, client, clock } = await virtualWorker({ variables: { GOOGLE_BASE_URL: "" } });
    const { google } = worker;
    google.health.setMinutes(EIGHT, [87, null, 0]);
    google.health.setMinutes(Date.parse("2025-01-01T08:00:00Z"), [5]);
    const calls = [];
    // The Worker uses Google's real addresses here, and the stand-in answers for them within this process.
    worker.outgoing = async (url, init) => {
      const response = await google.fetch(url, init);
      if (!url.endsWith("/token")) calls.push({ url, ...init, answer: await response.clone().json() });
      return response;
    };
    await worker.connectGoogleHealth(client);
    await clock.advance(5 * MINUTE);
    expect((await client.today()).steps).toBe(87);

    const [ajv, validators, used] = [new Ajv(), new Map(), new Set()];
    const errorsOf = ({ $ref }, value) => {
      if (!validators.has($ref)) validators.set($ref, ajv.compile(strict({ $ref })));
      return validators.get($ref)(value) ? null : validators.get($ref).errors;
    };
    const methods = methodsOf(document);
    for (const { url, method, body, answer } of calls) {
      const { id, scopes, request, response } = methods.find(
        ({ httpMethod, flatPath }) =>
          httpMethod === method &&
          new RegExp(`^${document.baseUrl}${flatPath.replace(/\{\w+\}/g, "[^/:]+")}$`).test(url),
      );
      used.add(id);
      expect(scopes).toContain(SCOPE);
      expect([request ? errorsOf(request, JSON.parse(body)) : body, errorsOf(response, answer)]).toEqual([null, null]);
    }
    expect([...used]).toEqual(["health.users.getIdentity", "health.users.dataTypes.dataPoints.rollUp"]);
    const withNumber = { rollupDataPoints: [{ steps: { countSum: 87 } }] };
    expect(errorsOf({ $ref: "RollUpDataPointsResponse" }, withNumber)).not.toBeNull();
  });

  test("lists the families that the stand-in accepts", async () => {
    const { rollUp } = await connected();
    const { description } = document.schemas.RollUpDataPointsRequest.properties.dataSourceFamily;
    const names = [...description.matchAll(/dataSourceFamilies\/([a-z-]+)`/g)].map(([, name]) => name);
    expect(names).toContain("google-wearables");
    for (const name of names) expect(await rollUp(family(name))).toHaveProperty("nextPageToken");
  });
});
