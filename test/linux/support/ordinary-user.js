// Runs before each file. Unless the file is a *.root.check.js, the process becomes an ordinary user's for good.

import { expect } from "vitest";

if (process.getuid() === 0 && !expect.getState().testPath.endsWith(".root.check.js")) {
  const id = Number(process.env.GUEST_USER);
  process.setgroups([]);
  process.setgid(id);
  process.setuid(id);
}
