import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Miniflare } from "miniflare";
import { deployedSettings } from "../../dist/host/serve/index.js";
import { SyncClient } from "../../dist/sync/index.js";

const BUNDLE = fileURLToPath(new URL("../../dist/worker/", import.meta.url));
const ADMIN_TOKEN = "an-admin-token-for-the-benchmarks";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const text = (ms) => new Date(ms).toISOString();

/** Runs the work against the metered Worker on local workerd, with its data on disk. */
export async function withWorkerd(variables, work) {
  const folder = mkdtempSync(join(tmpdir(), "stepwire-bench-"));
  const miniflare = new Miniflare({
    ...deployedSettings(),
    modulesRoot: BUNDLE,
    modules: [
      {
        type: "ESModule",
        path: `${BUNDLE}metered.js`,
        contents: readFileSync(new URL("counting-worker.js", import.meta.url), "utf8"),
      },
      { type: "ESModule", path: `${BUNDLE}index.js` },
    ],
    bindings: { ADMIN_TOKEN, SECRET_KEY: "a-secret-key-for-the-benchmarks", ...variables },
    durableObjectsPersist: folder,
    host: "127.0.0.1",
    cf: false,
  });
  try {
    const url = (await miniflare.ready).origin;
    const addUser = async (options) => {
      const { token } = await new SyncClient({ url, token: ADMIN_TOKEN }).call("createUser", { zone: "UTC" });
      return Object.assign(new SyncClient({ url, token, ...options }), { token });
    };
    return await work({ url, folder, addUser, meter: async () => (await fetch(`${url}/meter`)).json() });
  } finally {
    await miniflare.dispose();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** What a ring's agent sends after the half-hour that ends at `nowMs`: the current hour and, in its first half, the hour before. */
export function ringSync(nowMs) {
  const hourMs = Math.floor(nowMs / HOUR) * HOUR;
  const starts = nowMs - hourMs < 30 * MINUTE ? [hourMs - HOUR, hourMs] : [hourMs];
  const intervals = starts.map((start) => {
    const end = Math.min(start + HOUR, nowMs);
    return {
      key: text(start).slice(0, 16),
      start: text(start),
      end: text(end),
      steps: (end - start) / MINUTE,
      observedAt: text(nowMs),
    };
  });
  return { source: "ring", intervals, heardAt: text(nowMs), battery: 80 };
}

/** One interval of ten steps for each minute. */
export function minutes(startMs, count) {
  return Array.from({ length: count }, (_, index) => {
    const start = startMs + index * MINUTE;
    return { start: text(start), end: text(start + MINUTE), steps: 10, observedAt: text(start + MINUTE) };
  });
}
