// "npm run packages" tests what users install, outside the checkout. It needs the registry.

import { defineConfig } from "vitest/config";
import usual from "../../vitest.config.js";

const INSTALL_MS_MAX = 30 * 60_000;

export default defineConfig({
  test: {
    ...usual({ mode: "test" }).test,
    include: ["test/packages/*.check.js"],
    globalSetup: ["test/packages/pack.js"],
    testTimeout: INSTALL_MS_MAX,
    hookTimeout: INSTALL_MS_MAX,
  },
});
