// The OpenAPI document, made from the same schemas that validate requests.

import * as z from "zod";
import { ENDPOINTS, type Endpoint, EXPORT_TYPES, parseRoute, problem, sessionState } from "../../sync/internal.js";
import { CALLBACK_PATH } from "../google/consent.js";
import { PAGE_HEADER } from "./cookies.js";

type JsonSchema = z.core.JSONSchema.JSONSchema;

const ACCESS: Readonly<Record<Endpoint["access"], string>> = {
  public: "Needs no token.",
  admin: "Needs the admin token.",
  user: "Needs a user's token of any scope.",
  upload: 'Needs the scope "upload".',
  read: 'Needs the scope "read".',
  manage: 'Needs the scope "manage".',
};

const PROBLEM_RESPONSE = { $ref: "#/components/responses/problem" };

/** Uses zod's "input" form for answers too, because that form allows extra keys, and answers may gain keys. */
function jsonSchemaOf(schema: z.ZodType): JsonSchema {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io: "input" });
  return rest;
}

function requestOf(endpoint: Endpoint): object {
  const { path, hasBody } = parseRoute(endpoint.route);
  const input = jsonSchemaOf(endpoint.input);
  const { id, ...properties } = input.properties ?? {};
  const required = input.required?.filter((name) => name !== "id") ?? [];
  const inPath = path.includes("{id}") ? [{ name: "id", in: "path", required: true, schema: id }] : [];
  if (hasBody) {
    const { feedQuery = [] } = endpoint;
    const inEither = feedQuery.map((name) => ({ name, in: "query", required: false, schema: properties[name] }));
    const inBody = required.filter((name) => !feedQuery.includes(name));
    const schema = input.properties ? { ...input, properties, required: inBody } : input;
    return { parameters: [...inPath, ...inEither], requestBody: { content: { "application/json": { schema } } } };
  }
  const inQuery = Object.entries(properties).map(([name, schema]) => ({
    name,
    in: "query",
    required: required.includes(name),
    schema,
  }));
  return { parameters: [...inPath, ...inQuery] };
}

function contentOf({ download, output }: Endpoint): object {
  if (!download) return { "application/json": { schema: jsonSchemaOf(output) } };
  return Object.fromEntries(Object.values(EXPORT_TYPES).map((type) => [type, { schema: { type: "string" } }]));
}

function operationOf(operationId: string, endpoint: Endpoint): object {
  const { summary, access, status = 200 } = endpoint;
  return {
    operationId,
    summary,
    description: ACCESS[access],
    security: access === "public" ? [] : [{ bearer: [] }],
    ...requestOf(endpoint),
    responses: {
      [status]: { description: "Done", content: contentOf(endpoint) },
      default: PROBLEM_RESPONSE,
    },
  };
}

/** The routes that are not in ENDPOINTS, since no client calls them with a token. */
function otherPaths(): Record<string, object> {
  const publicOperation = (operationId: string, endpoint: Omit<Endpoint, "access" | "output">): object =>
    operationOf(operationId, { access: "public", output: z.object({}), ...endpoint });
  const nothing = z.object({});
  const parameters = [{ name: PAGE_HEADER, in: "header", required: true, schema: { type: "string" } }];
  const signIn = publicOperation("signIn", {
    route: "POST /v1/session",
    summary: "Exchange a sign-in link's secret for a session cookie",
    input: z.object({ link: z.string() }),
    status: 201,
  });
  const signOut = publicOperation("signOut", {
    route: "DELETE /v1/session",
    summary: "End the cookie's session",
    input: nothing,
  });
  const state = operationOf("sessionState", {
    route: "GET /v1/session",
    access: "public",
    summary: "Whether the cookie's session still works, and if not, why",
    input: nothing,
    output: sessionState,
  });
  const callback = publicOperation("finishGoogleFit", {
    route: `GET ${CALLBACK_PATH}`,
    summary: "Where Google sends the browser after its consent page, for Google Fit and for Google Health",
    input: z.object({ state: z.string(), code: z.string().optional() }),
  });
  const responses = {
    200: { description: "Connected", content: { "text/plain": { schema: { type: "string" } } } },
    303: { description: "Redirect to the dashboard, if the connection was started there" },
    default: PROBLEM_RESPONSE,
  };
  return {
    "/v1/openapi.json": {
      get: publicOperation("openApi", { route: "GET /v1/openapi.json", summary: "This document", input: nothing }),
    },
    "/v1/session": { get: state, post: { ...signIn, parameters }, delete: { ...signOut, parameters } },
    [CALLBACK_PATH]: { get: { ...callback, responses } },
  };
}

export function openApiDocument(): object {
  const paths = otherPaths();
  for (const [name, endpoint] of Object.entries<Endpoint>(ENDPOINTS)) {
    const { method, path } = parseRoute(endpoint.route);
    paths[path] = { ...paths[path], [method.toLowerCase()]: operationOf(name, endpoint) };
  }
  return {
    openapi: "3.1.0",
    info: { title: "stepwire", version: "1" },
    paths,
    components: {
      securitySchemes: { bearer: { type: "http", scheme: "bearer" } },
      responses: {
        problem: { description: "Refused", content: { "application/problem+json": { schema: jsonSchemaOf(problem) } } },
      },
    },
  };
}
