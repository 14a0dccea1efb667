import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    // Deadlines only end a test that hangs. None of them measures speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: "100%",
    // Tests run the package as it is built, loaded by Node itself.
    server: { deps: { external: [/\/dist\//] } },
  },
});
