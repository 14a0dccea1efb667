// Checks of the Worker, and of this machine's clock against the Worker's. No message has the Worker's address.

import { join } from "node:path";
import { StepwireError } from "../../common/index.js";
import { SyncClient } from "../../sync/index.js";
import { isOnThisMachine, MINUTE_MS } from "../../sync/internal.js";
import { BUILT_MS, roughDuration, systemClock } from "../agent/index.js";
import { findLogin } from "../login.js";
import { codeOf } from "../text-file.js";
import { type Finding, note, ok, problem } from "./finding.js";
import { isReadableOrAbsent } from "./machine.js";

const TIMEOUT_MS = 8000;
const CLOCK_ERROR_MAX_MS = MINUTE_MS;
const LOGIN_CURE = 'Run "stepwire login URL".';
const CLOCK_CURE = 'Have the system set the clock from the network. On Linux, run "sudo timedatectl set-ntp true".';

export interface WorkerCheck {
  readonly finding: Finding;
  /** How far this machine's clock is ahead of the Worker's, if the Worker answered. */
  readonly aheadMs?: number | undefined;
  /** The texts that a report must not show. */
  readonly secrets?: readonly string[];
}

function placeOf(url: string): string {
  if (isOnThisMachine(url)) return "The Worker on this machine";
  const { hostname, protocol } = new URL(url);
  if (hostname.endsWith(".workers.dev")) return "The Worker on workers.dev";
  return `The Worker on another host, over ${protocol === "https:" ? "HTTPS" : "plain HTTP"},`;
}

/** The system's code, such as ECONNREFUSED. Its message would name the host. */
function systemCodeOf(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  return (error instanceof StepwireError ? undefined : codeOf(error)) ?? systemCodeOf(error.cause);
}

function workerProblem(url: string, error: unknown): Finding {
  const [place, code] = [placeOf(url), codeOf(error)];
  if (code === "UNAUTHORIZED")
    return problem("worker", `${place} does not know the token.`, `Make a new token. ${LOGIN_CURE}`);
  if (code === "WORKER_UNREACHABLE") {
    const cure = isOnThisMachine(url)
      ? 'Start it with "stepwire serve".'
      : "Check the network, and the Worker's address.";
    return problem("worker", `${place} cannot be reached (${systemCodeOf(error) ?? "no answer"}).`, cure);
  }
  // The server chooses the code, so anything that does not look like one is left out.
  const shown = /^[A-Z_]{1,32}$/.test(code ?? "") ? ` (${code})` : "";
  return problem(
    "worker",
    `${place} does not answer as it should${shown}.`,
    'Check its address. "stepwire status" shows the whole answer.',
  );
}

async function askWorker(client: SyncClient): Promise<WorkerCheck> {
  let aheadMs: number | undefined;
  try {
    const { now } = await client.call("time");
    aheadMs = Date.now() - Date.parse(now);
    // FORBIDDEN also shows that the token is known: one that may only upload is all that an agent needs.
    await client.call("account").catch((error: unknown) => {
      if (codeOf(error) !== "FORBIDDEN") throw error;
    });
    return { aheadMs, finding: ok("worker", `${placeOf(client.url)} answers, and knows the token.`) };
  } catch (error) {
    return { aheadMs, finding: workerProblem(client.url, error) };
  }
}

/** Without a Worker, Bluetooth and the codec still work. So a missing login is a problem only if `isNeeded`. */
export async function checkWorker(folder: string, isNeeded: boolean): Promise<WorkerCheck> {
  const unusable = {
    finding: problem("worker", "The login cannot be read, or its address or token is not valid.", LOGIN_CURE),
  };
  if (!isReadableOrAbsent(join(folder, "login.json"))) return unusable;
  try {
    const { url, token } = findLogin(folder);
    if (!url || !token)
      return {
        finding: (isNeeded || url || token ? problem : note)("worker", "No Worker is set, or no token.", LOGIN_CURE),
      };
    const checked = await askWorker(new SyncClient({ url, token, timeoutMs: TIMEOUT_MS }));
    return { ...checked, secrets: [token] };
  } catch {
    return unusable;
  }
}

export function checkClock(aheadMs: number | undefined): Finding {
  const clock = systemClock();
  if (clock.wallMs() < BUILT_MS) return problem("clock", "It shows a time before stepwire was built.", CLOCK_CURE);
  if (aheadMs !== undefined && Math.abs(aheadMs) > CLOCK_ERROR_MAX_MS) {
    const message = `It is ${roughDuration(Math.abs(aheadMs))} ${aheadMs > 0 ? "ahead of" : "behind"} the Worker's.`;
    return problem("clock", message, `${CLOCK_CURE} If this clock is right, do that on the Worker's machine.`);
  }
  if (clock.isSet?.() === false) return note("clock", "The system has not yet set it from the network.", CLOCK_CURE);
  return aheadMs === undefined
    ? note("clock", "There is no Worker's clock to compare it with.")
    : ok("clock", "It agrees with the Worker's.");
}
