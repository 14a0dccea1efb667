// The HTTP API. A request is authenticated and validated here, before any user's object wakes.

import { type Context, Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { secureHeaders } from "hono/secure-headers";
import type { z } from "zod";
import { describeIssues, LIMITS, newUserSchema, stepsQuerySchema, uploadSchema } from "../sync/api.js";
import type { AccountApi } from "./account.js";
import type { Config } from "./config.js";
import { staleConsent } from "./destinations/google-fit/consent.js";
import { sameSecret } from "./keys.js";
import { Problem, unauthorized } from "./problem.js";

const CALLBACK_PATH = "/v1/destinations/google-fit/callback";

export interface Services {
  /** Throws a Problem if the Worker is not set up. */
  config(): Config;
  account(userId: string): AccountApi;
}

type Request = Context<{ Bindings: Services }>;

function bearerOf({ req }: Request): string {
  return /^Bearer +(\S+)$/i.exec(req.header("authorization") ?? "")?.[1] ?? "";
}

async function callerOf(context: Request): Promise<{ account: AccountApi; tokenHash: string }> {
  const pass = await context.env.config().keys.verify("token", bearerOf(context));
  if (pass === undefined) throw unauthorized();
  return { account: context.env.account(pass.userId), tokenHash: pass.hash };
}

function validated<T>(schema: z.ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  throw new Problem(422, "INVALID_REQUEST", describeIssues(result.error, "The body"));
}

const limitBody = bodyLimit({
  maxSize: LIMITS.bodyBytes,
  onError: () => {
    throw new Problem(
      413,
      "BODY_TOO_LARGE",
      `A request's body is at most ${LIMITS.bodyBytes} bytes. Send fewer intervals at a time.`,
    );
  },
});

/** Called once the caller is known, so that a stranger's body is never read. */
async function bodyOf<T>(context: Request, schema: z.ZodType<T>): Promise<T> {
  await limitBody(context, async () => {});
  const json: unknown = await context.req.json().catch(() => {
    throw new Problem(400, "INVALID_JSON", "The body is not JSON.");
  });
  return validated(schema, json);
}

export const routes = new Hono<{ Bindings: Services }>()
  .use(secureHeaders())
  .use(async (context, next) => {
    await next();
    context.res.headers.set("cache-control", "no-store");
  })
  .post("/v1/users", async (context) => {
    const { adminToken, keys } = context.env.config();
    if (!(await sameSecret(bearerOf(context), adminToken))) throw unauthorized();
    const { zone } = await bodyOf(context, newUserSchema);
    const id = crypto.randomUUID().replaceAll("-", "");
    const token = await keys.issue("token", id);
    await context.env.account(id).create({ id, zone }, token.hash);
    return context.json({ id, token: token.text }, 201);
  })
  .post("/v1/steps", async (context) => {
    const { account, tokenHash } = await callerOf(context);
    return context.json(await account.upload(tokenHash, await bodyOf(context, uploadSchema)));
  })
  .get("/v1/steps", async (context) => {
    const { account, tokenHash } = await callerOf(context);
    return context.json(await account.steps(tokenHash, validated(stepsQuerySchema, context.req.query())));
  })
  .get("/v1/steps/today", async (context) => {
    const { account, tokenHash } = await callerOf(context);
    return context.json(await account.today(tokenHash));
  })
  .get("/v1/account", async (context) => {
    const { account, tokenHash } = await callerOf(context);
    return context.json(await account.status(tokenHash));
  })
  .post("/v1/destinations/google-fit/connect", async (context) => {
    const { account, tokenHash } = await callerOf(context);
    return context.json({
      url: await account.beginGoogleConsent(tokenHash, new URL(CALLBACK_PATH, context.req.url).href),
    });
  })
  .get(CALLBACK_PATH, async (context) => {
    const state = await context.env.config().keys.verify("consent", context.req.query("state") ?? "");
    if (state === undefined) throw staleConsent();
    await context.env.account(state.userId).finishGoogleConsent(state.hash, context.req.query("code"));
    return context.text("Google Fit is connected, and your history is on its way to it. You can close this page.");
  })
  .notFound(() => new Problem(404, "NOT_FOUND", "There is no such route.").toResponse())
  .onError((error) => {
    if (error instanceof Problem) return error.toResponse();
    console.error(error.stack);
    return new Problem(500, "INTERNAL", "The Worker failed. It is safe to try again.").toResponse();
  });
