// The processors beside RxJS and a hand-written loop, and what each costs.
// Words after "npm run bench -- processors" choose parts: chain, costs.

import { chain } from "./chain.js";
import { costs } from "./costs.js";

const PARTS = { chain, costs };

for (const part of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)) {
  if (!Object.hasOwn(PARTS, part)) throw new Error(`There is no part "${part}". There are: chain, costs.`);
  PARTS[part]();
}
