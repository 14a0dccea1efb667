// The agent and the Worker at scale. "npm run bench -- sync rows" runs one part.

import { agentMemory } from "./agent-memory.js";
import { firstRead } from "./first-read.js";
import { googleHealth } from "./google-health.js";
import { manyUsers } from "./many-users.js";
import { rowsRead } from "./rows-read.js";
import { rowsWritten } from "./rows-written.js";
import { tenYears } from "./ten-years.js";

const PARTS = {
  rows: rowsWritten,
  reads: rowsRead,
  years: tenYears,
  users: manyUsers,
  memory: agentMemory,
  history: firstRead,
  health: googleHealth,
};

const chosen = process.argv.slice(2);
for (const name of chosen.length > 0 ? chosen : Object.keys(PARTS)) {
  if (!(name in PARTS)) throw new Error(`There is no part "${name}". There are: ${Object.keys(PARTS).join(", ")}.`);
  await PARTS[name]();
}
