import { type Context, Hono } from "hono";
import { fitRoutes } from "./fit-routes.js";
import { FitStore } from "./fit-store.js";
import { GoogleError, invalid } from "./google-error.js";
import { OAuthStandIn } from "./google-oauth.js";
import { HealthError, healthRoutes, missingHealthScope } from "./health-routes.js";
import { HealthStore } from "./health-store.js";
import { type Fault, StandIn } from "./stand-in.js";

const WRITE_SCOPE = "https://www.googleapis.com/auth/fitness.activity.write";
const READ_SCOPE = "https://www.googleapis.com/auth/fitness.activity.read";

/** A stale read shows a stream as it was before its latest write. */
export type GoogleFault = Fault | "staleRead" | "missingScope";

/**
 * A strict stand-in for Google Fit, Google Health and Google's OAuth, with one user. It is a simulation, made from
 * Google's documentation and from reports of its answers.
 *
 * @example
 * const google = new GoogleStandIn();
 * const server = await google.listen();
 * google.fault = ({ method }) => (method === "PATCH" ? "dropAfterCommit" : undefined);
 */
export class GoogleStandIn extends StandIn<GoogleFault> {
  readonly oauth = new OAuthStandIn();
  readonly store = new FitStore();
  readonly health = new HealthStore();
  private readonly routes: Hono;
  private readonly staleRoutes: Hono;

  constructor() {
    super();
    [this.routes, this.staleRoutes] = [this.routesWith(false), this.routesWith(true)];
  }

  protected async answer(request: Request, fault: GoogleFault | undefined): Promise<Response> {
    const [, root] = new URL(request.url).pathname.split("/");
    const isHealth = root === "v4";
    if (fault === "rateLimit") {
      const error = isHealth
        ? new HealthError(429, "RATE_LIMIT_EXCEEDED", "Quota exceeded.")
        : new GoogleError(429, "rateLimitExceeded", "Rate Limit Exceeded");
      return error.toResponse({ "retry-after": "3" });
    }
    if (fault === "serverError") {
      return (
        isHealth
          ? new HealthError(500, "", "Internal error encountered.")
          : new GoogleError(500, "backendError", "Backend Error")
      ).toResponse();
    }
    // These two faults apply only to the APIs. OAuth keeps working when one of them is gone.
    const isApi = isHealth || root === "fitness";
    if (isApi && fault === "missingScope") return (isHealth ? missingHealthScope() : missingScope()).toResponse();
    if (isApi && fault === "gone") {
      const page = "<!DOCTYPE html><title>Error 404 (Not Found)</title>";
      return new Response(page, { status: 404, headers: { "content-type": "text/html" } });
    }
    return (fault === "staleRead" ? this.staleRoutes : this.routes).fetch(request);
  }

  /** The Worker's variables for using this stand-in at `url`. */
  variables(url: string): Record<string, string> {
    const { clientId, clientSecret } = this.oauth;
    return { GOOGLE_BASE_URL: url, GOOGLE_CLIENT_ID: clientId, GOOGLE_CLIENT_SECRET: clientSecret };
  }

  /** The steps of the points that start in the span. By default, of all points. */
  total(fromMs = 0, toMs = Number.POSITIVE_INFINITY): number {
    const points = [...this.store.streams.values()].flatMap((stream) => stream.points);
    return points
      .filter(({ startNs }) => startNs / 1_000_000n >= fromMs && startNs / 1_000_000n < toMs)
      .reduce((sum, { steps }) => sum + steps, 0);
  }

  private routesWith(stale: boolean): Hono {
    const scopesOf = ({ req }: Context): string[] | undefined =>
      this.oauth.scopesOf(/^Bearer (\S+)$/.exec(req.header("authorization") ?? "")?.[1] ?? "");
    return new Hono()
      .route("/", this.oauth.routes)
      .use("/fitness/*", async (context, next) => {
        const { req } = context;
        const scopes = scopesOf(context);
        if (scopes === undefined) {
          throw new GoogleError(401, "authError", "Request had invalid authentication credentials.");
        }
        const reads = req.method === "GET" || req.path.endsWith(":aggregate");
        if (!scopes.includes(WRITE_SCOPE) && !(reads && scopes.includes(READ_SCOPE))) throw missingScope();
        if (!req.path.startsWith("/fitness/v1/users/me/")) {
          throw new GoogleError(403, "forbidden", "Only the user me is accepted.");
        }
        await next();
      })
      .route("/fitness/v1/users/me", fitRoutes(this.store, stale))
      .route("/v4/users/me", healthRoutes(this.health, scopesOf))
      .onError((error) => {
        if (error instanceof SyntaxError) return invalid("Invalid JSON payload received.").toResponse();
        if (error instanceof GoogleError) return error.toResponse();
        throw error;
      });
  }
}

function missingScope(): GoogleError {
  return new GoogleError(403, "insufficientPermissions", "Request had insufficient authentication scopes.");
}
