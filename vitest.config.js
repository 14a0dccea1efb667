import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const NO_RADIO = fileURLToPath(new URL("test/support/virtual-radio/preload.cjs", import.meta.url));

const ALL_TESTS = "test/**/*.test.js";
const LONG_TESTS = "test/**/*.long.test.js";

// "npm test" runs in the mode "test". "npm run test:long" and "npm run soak" have modes of their own.
export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === "test" ? ALL_TESTS : LONG_TESTS],
    exclude: mode === "test" ? [LONG_TESTS] : [],
    // Deadlines only end a test that hangs. None of them measures speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: "100%",
    // The soak makes many short-lived objects. It also runs for long, so it reports each batch of weeks at once.
    ...(mode === "soak" && { execArgv: ["--max-semi-space-size=32"], reporters: ["verbose"] }),
    env: {
      // No process that a test starts can reach a real Bluetooth adapter.
      NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ""} --require ${JSON.stringify(NO_RADIO)}`,
      // Nor the system's D-Bus, even if a test replaces NODE_OPTIONS.
      DBUS_SYSTEM_BUS_ADDRESS: "unix:path=/dev/null/no-bus",
      // Tests call only loopback, and reading certificates would double the time that each process takes to start.
      NODE_EXTRA_CA_CERTS: "",
    },
    // Tests run the package as it is built, loaded by Node itself.
    server: { deps: { external: [/\/dist\//] } },
  },
}));
