// Measures BluFi's framing against plain JavaScript, the time to agree a key, and memory over many connections.
// Words after "npm run bench -- blufi" choose parts: framing, keys, memory.

import { keys, memory } from "./connections.js";
import { framing } from "./framing.js";

const PARTS = { framing, keys, memory };

for (const part of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)) {
  if (!Object.hasOwn(PARTS, part)) throw new Error(`There is no part "${part}". There are: framing, keys, memory.`);
  await PARTS[part]();
}
