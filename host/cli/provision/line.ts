// A production line: each board that shows up is taken once, and one that fails does not stop the rest.

import { counted, StepwireError, withSignals } from "../../../common/index.js";
import { BLUFI_SERVICE } from "../../../devices/blufi/index.js";
import { scan } from "../../links/index.js";
import { progress, result } from "../output.js";
import { carryOut, type Outcome, type Run, usingBoard } from "./board.js";

const IDLE_SECONDS = 10;
const LONGEST_SCAN_MS = 2 ** 31 - 1;

interface Board {
  readonly link: string;
  readonly name?: string | undefined;
}

/** Calls `take` for one board after another, until it returns false or no new one has been heard for a while. */
async function forEachBoard({ options, signal }: Run, take: (board: Board) => Promise<boolean>): Promise<void> {
  const { link, wait: idleSeconds = IDLE_SECONDS } = options;
  if (!link.startsWith("ble:")) return void (await take({ link }));
  const idle = new AbortController();
  const wait = (): NodeJS.Timeout => {
    progress("Looking for a board…");
    return setTimeout(() => idle.abort(), 1000 * idleSeconds);
  };
  const seen = new Set<string>();
  const wanted = { match: link.slice("ble:".length), service: BLUFI_SERVICE, durationMs: LONGEST_SCAN_MS };
  let timer = wait();
  try {
    await withSignals([signal, idle.signal], "Scanning", async (scanning) => {
      for await (const board of scan({ ...wanted, signal: scanning })) {
        if (!board.connectable || seen.has(board.link)) continue;
        seen.add(board.link);
        clearTimeout(timer);
        if (!(await take(board))) break;
        timer = wait();
      }
    });
  } catch (error) {
    if (!(error instanceof StepwireError && error.code === "ABORTED")) throw error;
  } finally {
    clearTimeout(timer);
  }
}

async function provisionBoard(run: Run, { link, name }: Board): Promise<boolean> {
  const outcome: Outcome = {};
  let failure: { readonly code: string; readonly message: string } | undefined;
  try {
    await usingBoard(run, await run.open(link, run.signal), (esp) => carryOut(esp, run, outcome));
  } catch (error) {
    // No board would fare better.
    if (!(error instanceof StepwireError) || ["INVALID_LINK", "FILE_UNWRITABLE"].includes(error.code)) throw error;
    failure = { code: error.code, message: error.message };
  }
  result({ json: true }, { link, name: name ?? null, ok: !failure, ...outcome, ...failure }, "");
  return !failure;
}

export async function provisionAll(run: Run): Promise<void> {
  const { link, count = Number.POSITIVE_INFINITY } = run.options;
  let [taken, failed] = [0, 0];
  await forEachBoard(run, async (board) => {
    if (!(await provisionBoard(run, board))) failed++;
    return ++taken < count && !run.signal.aborted;
  });
  if (taken === 0) {
    throw new StepwireError(
      "DEVICE_NOT_FOUND",
      `No BluFi board that fits ${link} was heard. Power one, or give a longer --wait.`,
    );
  }
  if (failed > 0) throw new StepwireError("PROVISION_FAILED", `${failed} of ${counted(taken, "board")} failed.`);
  if (Number.isFinite(count) && taken < count) {
    throw new StepwireError("DEVICE_NOT_FOUND", `Only ${taken} of ${counted(count, "board")} could be found.`);
  }
  progress(`${counted(taken, "board")} done.`);
}
