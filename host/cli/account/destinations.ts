import { randomBytes } from "node:crypto";
import { quote, StepwireError } from "../../../common/index.js";
import type { DestinationStatus, SyncClient } from "../../../sync/index.js";
import { describeDestination } from "../../../sync/internal.js";
import { clientFor } from "../client.js";
import type { DataOptions } from "../data-folder.js";
import { note, result } from "../output.js";
import { readSecret } from "../secret-input.js";
import { listing } from "../table.js";

const FIT_IS_CLOSING =
  "Google supports Fit's API only until the end of 2026, and takes no new developers. Your steps stay in the ledger whatever becomes of it.";

interface AddOptions extends DataOptions {
  readonly history?: boolean;
  readonly secretStdin?: boolean;
}

function describe(destination: DestinationStatus): string {
  return `${destination.id}  ${describeDestination(destination)}`;
}

async function idOf(client: SyncClient, name: string): Promise<number> {
  const { destinations } = await client.call("account");
  const [only, another] = destinations.filter(({ id, kind }) => String(id) === name || kind === name);
  if (only && !another) return only.id;
  throw new StepwireError(
    "NOT_FOUND",
    `${only ? "Several destinations are" : "No destination is"} called ${quote(name)}. "stepwire destinations" lists their numbers.`,
  );
}

export async function list(options: DataOptions): Promise<void> {
  const { destinations } = await clientFor(options).call("account");
  listing(
    options,
    destinations,
    (destination) => [describe(destination)],
    'There are none. Add one with "stepwire destinations add".',
  );
}

export async function add(kind: string, url: string | undefined, options: AddOptions): Promise<void> {
  if ((kind === "webhook") !== (url !== undefined)) {
    throw new StepwireError("USAGE", "A webhook needs its URL, and no other kind takes one.");
  }
  const client = clientFor(options);
  const { history = false } = options;
  if (url !== undefined) {
    const made = options.secretStdin ? undefined : `whsec_${randomBytes(32).toString("base64")}`;
    const added = await client.call("addDestination", {
      kind: "webhook",
      url,
      secret: made ?? (await readSecret("the webhook's secret")),
      history,
    });
    result(
      options,
      { ...added, secret: made },
      `${describe(added)}${made ? `\nGive the receiver this secret. It is not shown again:\n${made}` : ""}`,
    );
  } else if (kind === "intervals-icu") {
    const added = await client.call("addDestination", {
      kind,
      apiKey: await readSecret("your intervals.icu API key"),
      history,
    });
    result(options, added, describe(added));
  } else {
    note(FIT_IS_CLOSING);
    const consent = await client.call("connectGoogleFit", { history });
    result(options, consent, `Open this within ten minutes, and allow it:\n${consent.url}`);
  }
}

export async function test(name: string, options: DataOptions): Promise<void> {
  const client = clientFor(options);
  const answer = await client.call("testDestination", { id: await idOf(client, name) });
  result(options, answer, answer.problem ?? "It works.");
  if (answer.problem !== null) process.exitCode = 1;
}

export async function resend(
  name: string,
  options: DataOptions & { readonly from?: string; readonly to?: string },
): Promise<void> {
  const client = clientFor(options);
  const destination = await client.call("resendToDestination", {
    id: await idOf(client, name),
    from: options.from,
    to: options.to,
  });
  result(options, destination, describe(destination));
}

export async function remove(name: string, options: DataOptions): Promise<void> {
  const client = clientFor(options);
  result(
    options,
    await client.call("removeDestination", { id: await idOf(client, name) }),
    "Removed. What it was sent stays there.",
  );
}
