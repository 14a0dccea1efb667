// Carries tombstones from one ledger to another. Deleting a ring's year leaves thousands, so they wait in a temporary file.

import { StepwireError } from "../../../common/index.js";
import type { SyncClient } from "../../../sync/index.js";
import { LIMITS, type Tombstone } from "../../../sync/internal.js";
import type { ImportOptions } from "../options.js";
import { withRetries } from "../send.js";
import { scratchDatabase } from "../workspace.js";

/** Whether the error means that the Worker is from before the routes for tombstones. */
export function isOlderWorker(error: unknown): boolean {
  return error instanceof StepwireError && error.code === "NOT_FOUND";
}

export async function* tombstonesIn(client: SyncClient, options: ImportOptions): AsyncIterable<Tombstone[]> {
  let cursor: string | undefined;
  do {
    const page = await withRetries(() => client.call("tombstones", { cursor }, options), options);
    yield page.tombstones;
    cursor = page.next ?? undefined;
  } while (cursor !== undefined);
}

/** The tombstones that a restore still has to send. Their schema gives their keys one order, so equal ones have equal JSON. */
export class PendingTombstones {
  readonly #database = scratchDatabase().exec("CREATE TABLE tombstones (json PRIMARY KEY) WITHOUT ROWID");
  count = 0;

  add(tombstone: Tombstone): void {
    this.count += this.#database.change("INSERT OR IGNORE INTO tombstones VALUES (?)", JSON.stringify(tombstone));
  }

  remove(tombstone: Tombstone): void {
    this.count -= this.#database.change("DELETE FROM tombstones WHERE json = ?", JSON.stringify(tombstone));
  }

  /** Each one that the ledger adds is one row write. */
  async send(client: SyncClient, maxRows: number, options: ImportOptions): Promise<void> {
    for (let rows = 0; this.count > 0 && rows < maxRows; ) {
      const size = Math.min(LIMITS.tombstonesPerRequest, maxRows - rows);
      const first = this.#database.all<{ json: string }>("SELECT json FROM tombstones LIMIT ?", size);
      const tombstones = first.map(({ json }): Tombstone => JSON.parse(json));
      rows += (await withRetries(() => client.call("addTombstones", { tombstones }, options), options)).added;
      for (const tombstone of tombstones) this.remove(tombstone);
    }
  }

  close(): void {
    this.#database.close();
  }
}
