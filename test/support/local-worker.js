import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startLocalWorker } from "../../dist/host/serve/index.js";

/** The real bundle on real workerd, in a temporary folder that `close` removes. */
export async function scratchWorker(variables) {
  const folder = mkdtempSync(join(tmpdir(), "stepwire-test-"));
  const remove = () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  try {
    const worker = await startLocalWorker({ folder, variables });
    return { url: worker.url, close: () => worker.close().finally(remove) };
  } catch (error) {
    remove();
    throw error;
  }
}
