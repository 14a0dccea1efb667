// Both noble packages with the real socket addon, on the kernel's adapter and beside bluetoothd. They need root.

import { afterAll, beforeEach, describe, test, vi } from "vitest";
import { checkContract, checkScan } from "./support/devices.js";
import { stack } from "./support/stack.js";

// noble changes the adapter's settings without telling the kernel.
afterAll(() => stack.reset());

describe.each(["noble", "abandonware"])("STEPWIRE_BLUETOOTH=%s", (backEnd) => {
  beforeEach(() => {
    vi.stubEnv("STEPWIRE_BLUETOOTH", backEnd);
    return () => vi.unstubAllEnvs();
  });

  test("passes the link contract", checkContract);
  test("scans, with manufacturer and service data", checkScan);
});
