// The HTTP API. A request is authenticated here, before any user's Durable Object is called. A user's input is
// parsed in that object, because on the free plan this code gets only 10 ms of processor time for each request.

import { type Context, Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { secureHeaders } from "hono/secure-headers";
import {
  type Download,
  EMPTY_EXPORT_HEADER,
  ENDPOINTS,
  type Endpoint,
  LIMITS,
  type Operation,
  type Output,
  parseRoute,
  utcText,
  type ValidInput,
} from "../../sync/internal.js";
import type { Account } from "../account/account.js";
import type { UserOperation } from "../account/operations.js";
import { staleLink } from "../account/sessions.js";
import type { Config } from "../config.js";
import type { Directory } from "../directory.js";
import { CALLBACK_PATH, verifyState } from "../google/consent.js";
import { GOOGLE_SERVICES } from "../google/services.js";
import { type FeedRequest, parseBody, type RawInput, validInput, withLowerCaseKeys } from "../input.js";
import { randomHex, sameSecret } from "../keys.js";
import { notFound, Problem, quotaProblemOf, unauthorized } from "../problem.js";
import { browserName, clearSessionCookie, requireOwnPage, sessionOf, setSessionCookie } from "./cookies.js";
import { openApiDocument } from "./openapi.js";

export interface Services {
  /** Throws a Problem if the Worker is not set up. */
  config(): Config;
  account(userId: string): Account;
  directory(): Directory;
}

type Request = Context<{ Bindings: Services }>;
type WorkerOperation = Exclude<Operation, UserOperation>;

/** The public and admin operations. All others are in account/operations.ts. */
const WORKER_OPERATIONS: {
  [Name in WorkerOperation]: (services: Services, input: ValidInput<Name>, publicUrl: string) => Promise<Output<Name>>;
} = {
  time: async () => ({ now: utcText(Date.now()) }),
  users: async (services) => ({ users: await services.directory().list() }),
  reissueToken: async (services, { id }) => ({ id, token: await services.account(id).reissueToken() }),
  userSignInLink: (services, { id }, publicUrl) => services.account(id).ownerSignInLink(publicUrl),
  createUser: async (services, { zone, name }) => {
    const id = randomHex(16);
    const token = await services.account(id).create({ id, zone });
    await services.directory().add(id, name);
    return { id, token };
  },
};

const limitBody = bodyLimit({
  maxSize: LIMITS.bodyBytes,
  onError: () => {
    const detail = `A request's body is at most ${LIMITS.bodyBytes} bytes. Send fewer intervals at a time.`;
    throw new Problem(413, "BODY_TOO_LARGE", detail);
  },
});

async function bodyOf(context: Request): Promise<string> {
  await limitBody(context, async () => {});
  return context.req.text();
}

/** Call this only after authentication, so that the body of an unauthenticated request is never read. */
async function inputOf(context: Request, endpoint: Endpoint): Promise<RawInput> {
  const given = parseRoute(endpoint.route).hasBody ? await bodyOf(context) : context.req.query();
  // The spreads make ordinary objects. One with no prototype cannot be passed to a Durable Object.
  return { given: typeof given === "string" ? given : { ...given }, path: { ...context.req.param() } };
}

function feedRequestOf({ req: request }: Request, { feedQuery = [] }: Endpoint): FeedRequest {
  const query = Object.fromEntries(
    Object.entries(withLowerCaseKeys(request.query())).filter(([key]) => feedQuery.includes(key)),
  );
  return { query, body: request.raw.body, length: Number(request.header("content-length")) || 0 };
}

async function answer(context: Request, name: Operation): Promise<unknown> {
  const endpoint: Endpoint = ENDPOINTS[name];
  const { env: services, req: request } = context;
  const { adminToken, keys, publicUrl = new URL(request.url).origin } = services.config();
  const bearer = /^Bearer +(\S+)$/i.exec(request.header("authorization") ?? "")?.[1] ?? "";
  if (endpoint.access === "admin" && !sameSecret(bearer, adminToken)) {
    throw new Problem(401, "UNAUTHORIZED", "This needs the admin token: the Worker's ADMIN_TOKEN.");
  }
  if (endpoint.access === "admin" || endpoint.access === "public") {
    const input = validInput(name, await inputOf(context, endpoint));
    return WORKER_OPERATIONS[name as WorkerOperation](services, input as never, publicUrl);
  }
  const isBrowser = request.header("authorization") === undefined;
  const credential = isBrowser ? sessionOf(context, services.config()) : keys.verify("token", bearer);
  if (credential === undefined) throw unauthorized();
  const caller = { tokenHash: credential.hash, isBrowser, publicUrl };
  if (endpoint.feedQuery) {
    return services
      .account(credential.userId)
      .handleFeed(name as UserOperation, feedRequestOf(context, endpoint), caller);
  }
  const input = await inputOf(context, endpoint);
  const output = await services.account(credential.userId).handle(name as UserOperation, input, caller);
  if (name === "deleteAccount") await services.directory().remove(credential.userId);
  return output;
}

function responseOf({ download, status }: Endpoint, output: unknown): Response {
  if (!download) return Response.json(output, { status: status ?? 200 });
  const { fileName, type, empty, body } = output as Download;
  const headers = {
    "content-type": `${type}; charset=utf-8`,
    "content-disposition": `attachment; filename="${fileName}"`,
    ...(empty && { [EMPTY_EXPORT_HEADER]: "true" }),
  };
  return new Response(body, { headers });
}

async function signIn(context: Request): Promise<Response> {
  const config = context.env.config();
  requireOwnPage(context);
  const given = (parseBody(await bodyOf(context)) as { link?: unknown } | null)?.link;
  const link = typeof given === "string" ? config.keys.verify("link", given) : undefined;
  if (link === undefined) throw staleLink();
  const session = await context.env.account(link.userId).signIn(link.hash, browserName(context));
  const replaced = sessionOf(context, config);
  if (replaced) await context.env.account(replaced.userId).signOut(replaced.hash);
  setSessionCookie(context, config, session);
  return context.json({}, 201);
}

async function sessionState(context: Request): Promise<Response> {
  const session = sessionOf(context, context.env.config());
  const state = session ? await context.env.account(session.userId).sessionState(session.hash) : "none";
  const isNew = (state === "none" || state === "deleted") && (await context.env.directory().isEmpty());
  return context.json({ state, userId: session?.userId, ...(isNew && { isNew }) });
}

async function signOut(context: Request): Promise<Response> {
  const config = context.env.config();
  requireOwnPage(context);
  const session = sessionOf(context, config);
  if (session) await context.env.account(session.userId).signOut(session.hash);
  clearSessionCookie(context, config);
  return context.json({});
}

/** The browser comes from Google, so it sends no cookie. `state` identifies the user and the service, and tells whether to return to the dashboard. */
async function finishConsent(context: Request): Promise<Response> {
  const { keys } = context.env.config();
  const { state: text = "", code } = context.req.query();
  const { userId, hash, service, fromDashboard } = verifyState(keys, text);
  const { name, dashboardPage } = GOOGLE_SERVICES[service];
  const backWith = (outcome: string): Response => context.redirect(`/#/${dashboardPage}?google=${outcome}`, 303);
  try {
    await context.env.account(userId).finishGoogleConsent(service, hash, code);
  } catch (error) {
    if (fromDashboard && error instanceof Problem) return backWith(error.code);
    throw error;
  }
  return fromDashboard ? backWith("CONNECTED") : context.text(`${name} is connected. You can close this page.`);
}

export const routes = new Hono<{ Bindings: Services }>()
  .use(secureHeaders())
  .use(async (context, next) => {
    await next();
    context.res.headers.set("cache-control", "no-store");
  })
  .get("/v1/openapi.json", (context) => context.json(openApiDocument()))
  .get(CALLBACK_PATH, finishConsent)
  .get("/v1/session", sessionState)
  .post("/v1/session", signIn)
  .delete("/v1/session", signOut)
  .notFound(() => notFound("route").toResponse())
  .onError((error) => {
    const problem = error instanceof Problem ? error : quotaProblemOf(error, Date.now());
    if (problem) return problem.toResponse();
    console.error(error.stack);
    return new Problem(500, "INTERNAL", "The Worker failed. It is safe to try again.").toResponse();
  });

for (const [name, endpoint] of Object.entries<Endpoint>(ENDPOINTS)) {
  const { method, path } = parseRoute(endpoint.route);
  routes.on(method, path.replace("{id}", ":id"), async (context) =>
    responseOf(endpoint, await answer(context, name as Operation)),
  );
}
