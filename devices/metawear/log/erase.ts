// Erasing a log, which keeps a board's flash busy for a while.

import { StepwireError, sleep } from "../../../common/index.js";
import { LogRegister, Module } from "../registers.js";
import type { Session } from "../session.js";
import { countEntries, LOG } from "./commands.js";

const TIMEOUT_MS = 120_000;
const POLL_MS = 250;
/** Only the specification says that the end is announced, so a log that has been empty for this long will do too. */
const UNANNOUNCED_MS = 5000;

/** A board that is busy erasing may not answer. */
async function isEmpty(session: Session, signal: AbortSignal | undefined): Promise<boolean> {
  try {
    return (await countEntries(session, signal)) === 0;
  } catch (error) {
    if (error instanceof StepwireError && error.code === "TIMEOUT") return false;
    throw error;
  }
}

export async function eraseEntries(session: Session, signal: AbortSignal | undefined): Promise<void> {
  let isAnnounced = false;
  const stop = session.listen({ module: Module.Logging, register: LogRegister.PageEnd }, () => {
    isAnnounced = true;
  });
  try {
    await session.send([LOG.subscribe(LogRegister.PageEnd), LOG.erase], signal);
    let emptyMs = 0;
    for (const endMs = Date.now() + TIMEOUT_MS; Date.now() < endMs; await sleep(POLL_MS, signal)) {
      emptyMs = (await isEmpty(session, signal)) ? emptyMs + POLL_MS : 0;
      if (emptyMs > (isAnnounced ? 0 : UNANNOUNCED_MS)) return;
    }
  } finally {
    stop();
  }
  throw new StepwireError(
    "TIMEOUT",
    `The board had not erased its log after ${TIMEOUT_MS} ms. Reset it, and try again.`,
  );
}
