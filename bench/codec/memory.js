// Compares the memory in use after a long run with the memory in use after a tenth of that run.

import { statSync } from "node:fs";
import { Protocol } from "stepwire";
import { printTable } from "../support/table.js";
import { heldBytes } from "../support/timing.js";
import row from "./workloads/colmi-row.js";
import mixed from "./workloads/mixed.js";

const GROWTH_BYTES_MAX = 1 << 20;

function held(title, count, work) {
  for (let index = 0; index < count / 10; index++) work(index);
  const earlyBytes = heldBytes();
  for (let index = count / 10; index < count; index++) work(index);
  const lateBytes = heldBytes();
  if (lateBytes - earlyBytes > GROWTH_BYTES_MAX) throw new Error(`${title}: ${lateBytes - earlyBytes} bytes leaked.`);
  return [title, earlyBytes / 1e6, lateBytes / 1e6];
}

export function memory() {
  const ring = Protocol.parse(row.file);
  const framer = ring.framer("STEPS");
  const values = mixed.valuesAt(1);
  printTable("Heap and array buffers held, MB", [
    ["Work", "after a tenth", "after all"],
    held("10,000,000 frames encoded, framed and decoded", 10_000_000, (index) => {
      const bytes = ring.encodeReply("STEPS", { frame: "row", values: row.valuesAt(index) });
      ring.decode("STEPS", framer.push(bytes)[0]);
    }),
    held("100,000 protocols parsed, used and dropped", 100_000, () => {
      const protocol = Protocol.parse(mixed.file);
      protocol.decode("DATA", protocol.encode("DATA", values));
    }),
  ]);
  const { size } = statSync(new URL("../../dist/core.wasm", import.meta.url));
  console.log(`\nThe WebAssembly module is ${size.toLocaleString("en-US")} bytes. Its memory has a fixed size.`);
}
