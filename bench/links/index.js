// npm run bench -- links [round-trips | streams | reconnects]

import { reconnects } from "./reconnects.js";
import { roundTrips } from "./round-trips.js";
import { streams } from "./streams.js";

const PARTS = { "round-trips": roundTrips, streams, reconnects };
const chosen = process.argv.slice(2);

for (const [name, run] of Object.entries(PARTS)) if (chosen.length === 0 || chosen.includes(name)) await run();
