// A set-up that is under way. A phone may close the page while its user is in the other app, and a token is shown only
// once, so the browser keeps it until the first steps arrive. The token may only upload.

import { DAY_MS } from "../../../sync/internal.js";

const PREFIX = "stepwire.setup.";
const KEPT_MS = DAY_MS;

export interface Setup {
  readonly name: string;
  readonly token: string;
  readonly tokenId: string;
  /** By the Worker's clock. */
  readonly createdAt: string;
  /** The sources that had steps before. */
  readonly known: readonly string[];
}

/** A browser may forbid storage, or have it full. The set-up then lasts only as long as the page. */
function withStorage<Value>(use: (storage: Storage) => Value): Value | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

function forgetWhere(isUnwanted: (saved: string) => boolean): void {
  withStorage((storage) => {
    for (const [key, saved] of Object.entries<string>(storage)) {
      if (key.startsWith(PREFIX) && isUnwanted(saved)) storage.removeItem(key);
    }
  });
}

export function forgetSetups(): void {
  forgetWhere(() => true);
}

export function forgetOldSetups(): void {
  forgetWhere((saved) => Date.now() - JSON.parse(saved).savedMs > KEPT_MS);
}

export function loadSetup(key: string): Setup | undefined {
  return withStorage((storage) => JSON.parse(storage.getItem(PREFIX + key) ?? "{}").setup);
}

export function saveSetup(key: string, setup: Setup | undefined): void {
  withStorage((storage) =>
    setup
      ? storage.setItem(PREFIX + key, JSON.stringify({ setup, savedMs: Date.now() }))
      : storage.removeItem(PREFIX + key),
  );
}
