// noble's real addon on the kernel's adapter, beside bluetoothd. It needs root.

import { beforeEach, describe, test, vi } from "vitest";
import { checkContract, checkScan } from "./support/devices.js";

describe.each(["noble"])("STEPWIRE_BLUETOOTH=%s", (backEnd) => {
  beforeEach(() => {
    vi.stubEnv("STEPWIRE_BLUETOOTH", backEnd);
    return () => vi.unstubAllEnvs();
  });

  test("passes the link contract", checkContract);
  test("scans, with manufacturer and service data", checkScan);
});
