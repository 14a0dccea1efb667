// The logging module's commands.

import { StepwireError, sleep } from "../../../common/index.js";
import { type BoardInfo, hasModule, moduleOf } from "../info.js";
import {
  CHUNK_BYTES,
  type Command,
  type DataAddress,
  descriptorOf,
  FLUSH_REVISION,
  integerAt,
  LogRegister,
  Module,
  READ,
} from "../registers.js";
import { ifAnswered, type Session } from "../session.js";

const ERASE_TIMEOUT_MS = 120_000;
const ERASE_POLL_MS = 250;
/** A board may not announce the end of an erase. A log that has been empty for this long counts as erased too. */
const UNANNOUNCED_MS = 5000;

export const LOG = {
  enable: [Module.Logging, LogRegister.Enable, 1],
  disable: [Module.Logging, LogRegister.Enable, 0],
  erase: [Module.Logging, LogRegister.Erase, 0xff, 0xff, 0xff, 0xff],
  removeLoggers: [Module.Logging, LogRegister.RemoveAll],
  confirmPage: [Module.Logging, LogRegister.ConfirmPage],
  overwrite: (on: boolean): Command => [Module.Logging, LogRegister.Overwrite, Number(on)],
  subscribe: (register: number): Command => [Module.Logging, register, 1],
} as const;

export function flush(info: BoardInfo): Command[] {
  return hasModule(info, Module.Logging, FLUSH_REVISION) ? [[Module.Logging, LogRegister.Flush, 1]] : [];
}

/** One logger for every four bytes of the source. */
export function createLoggers(source: DataAddress): Command[] {
  return Array.from({ length: Math.ceil(source.length / CHUNK_BYTES) }, (_, chunk) => {
    const at = chunk * CHUNK_BYTES;
    const piece = { ...source, offset: source.offset + at, length: Math.min(CHUNK_BYTES, source.length - at) };
    return [Module.Logging, LogRegister.Create, ...descriptorOf(piece)];
  });
}

export function capacityOf(info: BoardInfo): number {
  return integerAt(moduleOf(info, Module.Logging, "the log").extra, 1, 4, false);
}

export async function countEntries(session: Session, signal?: AbortSignal): Promise<number> {
  const request = { what: "Reading the length of the log", length: 2, signal };
  return integerAt(await session.read([Module.Logging, READ | LogRegister.Length], request), 0, 4, false);
}

export async function eraseEntries(session: Session, signal: AbortSignal | undefined): Promise<void> {
  let isAnnounced = false;
  const stop = session.listen({ module: Module.Logging, register: LogRegister.PageEnd }, () => {
    isAnnounced = true;
  });
  try {
    await session.send([LOG.subscribe(LogRegister.PageEnd), LOG.erase], signal);
    let emptyMs = 0;
    for (const endMs = Date.now() + ERASE_TIMEOUT_MS; Date.now() < endMs; await sleep(ERASE_POLL_MS, signal)) {
      // A board that is busy erasing may not answer.
      emptyMs = (await ifAnswered(countEntries(session, signal))) === 0 ? emptyMs + ERASE_POLL_MS : 0;
      if (emptyMs > (isAnnounced ? 0 : UNANNOUNCED_MS)) return;
    }
  } finally {
    stop();
  }
  const message = `The board had not erased its log after ${ERASE_TIMEOUT_MS} ms. Reset it, and try again.`;
  throw new StepwireError("TIMEOUT", message);
}
