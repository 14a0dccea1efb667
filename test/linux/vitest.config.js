// run.js starts Vitest with this file, inside the guest. The guard that keeps other tests off Bluetooth is not loaded.

import { fileURLToPath } from "node:url";
import { BaseSequencer } from "vitest/node";

if (process.env.GUEST_USER === undefined) throw new Error('Run these tests with "npm run test:linux".');

/** A process cannot become root again, so the files that need root come first. */
class RootFirst extends BaseSequencer {
  async sort(files) {
    const key = ({ moduleId }) => `${moduleId.endsWith(".root.check.js") ? 0 : 1}${moduleId}`;
    return files.toSorted((a, b) => key(a).localeCompare(key(b)));
  }
}

export default {
  test: {
    root: fileURLToPath(new URL(".", import.meta.url)),
    include: ["*.check.js"],
    setupFiles: ["support/ordinary-user.js"],
    sequence: { sequencer: RootFirst },
    reporters: ["verbose", ["json", { outputFile: "/results/linux.json" }]],
    testTimeout: 600_000,
    hookTimeout: 600_000,
    // All files run in one process, as they are. They share the adapters, and loading the library takes seconds here.
    maxWorkers: 1,
    isolate: false,
    experimental: { viteModuleRunner: false, nodeLoader: false },
  },
};
