// Connects and disconnects Google Health.

import { quote } from "../../common/index.js";
import { GOOGLE_HEALTH, type Output, type ValidInput } from "../../sync/internal.js";
import type { AccountContext } from "../account/context.js";
import { DeliveryError } from "../destinations/destination.js";
import { CALLBACK_PATH, GoogleConsent, staleConsent } from "../google/consent.js";
import { hashOf } from "../keys.js";
import { invalidRequest, notFound, Problem } from "../problem.js";
import type { Connection } from "./connection.js";
import { NOT_LINKED } from "./failure.js";
import { HealthApi } from "./health-api.js";
import { openApi, yesterdayMs } from "./pull.js";

type Context = AccountContext & { readonly caller: { readonly publicUrl: string; readonly isBrowser: boolean } };

const TAG_PREFIX = `${GOOGLE_HEALTH}:`;
const notConnected = (): Problem => notFound("connection: Google Health is not connected");

export function googleHealth({ config, caller, googleHealth }: Context): Output<"googleHealth"> {
  return {
    hasClient: config.google !== undefined,
    redirectUri: caller.publicUrl + CALLBACK_PATH,
    refusal: googleHealth.refusal(),
    connection: googleHealth.status() ?? null,
  };
}

function isUnused({ sources, ledger }: AccountContext, name: string): boolean {
  const source = sources.find(name);
  return source === undefined || (source.heardMs === null && ledger.bounds(source) === undefined);
}

function nameTaken(name: string): Problem {
  return invalidRequest(`The source ${quote(name)} holds steps from somewhere else. Choose another name.`);
}

/**
 * A pull makes its source equal to Google's minutes. So a profile gets its own source again, and never one that holds the steps
 * of a device, an import or another profile.
 */
function sourceFor(context: AccountContext, profileTag: string, chosen: string | undefined): string {
  const own = context.sources.all().flatMap(({ name, device }) => (device === profileTag ? name : []));
  if (chosen !== undefined) {
    if (own.includes(chosen) || isUnused(context, chosen)) return chosen;
    throw nameTaken(chosen);
  }
  const current = context.googleHealth.get();
  let name = current?.profileTag === profileTag ? current.source : own.at(-1);
  for (let number = 1; name === undefined; number++) {
    const candidate = number === 1 ? GOOGLE_HEALTH : `${GOOGLE_HEALTH}-${number}`;
    if (isUnused(context, candidate)) name = candidate;
  }
  return name;
}

export function connectGoogleHealth(
  context: Context,
  { source }: ValidInput<"connectGoogleHealth">,
): Output<"connectGoogleHealth"> {
  const { platform, config, user, sources, caller } = context;
  // Whose profile it is will be known only after the consent. Every other clash can be refused now.
  if (source !== undefined && !isUnused(context, source) && !sources.get(source).device?.startsWith(TAG_PREFIX)) {
    throw nameTaken(source);
  }
  return { url: new GoogleConsent(platform, config, "health").begin(user.id, caller, { source }) };
}

/** Nothing is connected, and an earlier connection stays, unless Google confirms that the account has a profile. */
export async function finishHealthConsent(
  open: () => AccountContext | undefined,
  stateHash: string,
  code: string | undefined,
): Promise<void> {
  // The account may be deleted during a request to Google.
  const reopen = (): AccountContext => {
    const context = open();
    if (context === undefined) throw staleConsent();
    return context;
  };
  const { platform, config } = reopen();
  const { grant, choices } = await new GoogleConsent(platform, config, "health").finish(stateHash, code);
  try {
    const profileTag = TAG_PREFIX + hashOf(await new HealthApi(platform, config, grant).userId()).slice(0, 16);
    const context = reopen();
    const source = sourceFor(context, profileTag, choices.source);
    context.googleHealth.add(config.keys.seal(grant), source, profileTag, yesterdayMs(platform.now()));
  } catch (error) {
    if (!(error instanceof DeliveryError)) throw error;
    reopen().googleHealth.setRefusal(error.message);
    const detail = `Google Health was not connected. ${error.message}`;
    if (error.message === NOT_LINKED) throw new Problem(403, "ACCOUNT_NOT_LINKED", detail);
    throw new Problem(502, "GOOGLE_HEALTH_REFUSED", detail);
  }
}

export function pullGoogleHealth({ googleHealth }: AccountContext): Output<"pullGoogleHealth"> {
  googleHealth.resume();
  const status = googleHealth.status();
  if (status === undefined) throw notConnected();
  return status;
}

/** Resolves to whether Google has ended the grant. Our copy of it has been deleted either way. */
export async function revokeGrant(context: AccountContext, connection: Connection | undefined): Promise<boolean> {
  if (connection === undefined) return false;
  try {
    await openApi(context, connection).revoke();
    return true;
  } catch {
    return false;
  }
}

/** Revoking one grant ends all that the user has given to the Google Cloud project, so it would stop Google Fit too. */
export async function revokeUnlessShared(
  context: AccountContext,
  connection: Connection | undefined,
): Promise<boolean> {
  return !context.destinations.hasKind("google-fit") && revokeGrant(context, connection);
}

export async function disconnectGoogleHealth(context: AccountContext): Promise<Output<"disconnectGoogleHealth">> {
  const connection = context.googleHealth.get();
  if (connection === undefined) throw notConnected();
  context.googleHealth.remove();
  return { revoked: await revokeUnlessShared(context, connection) };
}
