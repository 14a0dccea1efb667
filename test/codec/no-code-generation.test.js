import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";

const SCRIPT = `
  import { Protocol } from ${JSON.stringify(new URL("../../dist/devices/index.js", import.meta.url))};
  let forbidden = false;
  try { Function(""); } catch { forbidden = true; }
  const payloads = [{ name: "a", type: "UINT8" }, { type: "UINT8", checksum: "sum" }];
  const protocol = Protocol.parse({ commands: [{ identifier: "C", request: { payloads }, response: { payloads } }] }, { generateCode: true });
  const [frame] = protocol.framer("C").push(protocol.encode("C", { a: 7 }));
  console.log(forbidden, protocol.decode("C", frame).values.a, protocol.decodeColumns("C", frame).columns.a[0]);
`;

test("everything works where code generation from strings is forbidden, even if it is asked for", () => {
  const flags = ["--disallow-code-generation-from-strings", "--input-type=module"];
  const env = { ...process.env, FORCE_COLOR: "0" };
  expect(execFileSync(process.execPath, [...flags, "--eval", SCRIPT], { encoding: "utf8", env })).toBe("true 7 7\n");
});
