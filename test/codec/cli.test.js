import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { run, scratchFolder, start } from "../support/cli.js";
import { bundledText, fileOf } from "./support/protocols.js";

const BATTERY = "03520100000000000000000000000056";
const SHOWN = "battery  level=82 charging=true\n";

function saved(contents) {
  const path = join(scratchFolder(), "device.json");
  writeFileSync(path, contents instanceof Uint8Array ? contents : JSON.stringify(contents, null, 2));
  return path;
}

describe("decode", () => {
  test.each([
    ["bytes as separate words", BATTERY.match(/../g), SHOWN],
    ["groups as xxd prints them", BATTERY.match(/..../g), SHOWN],
    ["a frame in each word", [BATTERY, `0x${BATTERY}`], SHOWN + SHOWN],
    ["frames back to back", [BATTERY + BATTERY], SHOWN + SHOWN],
  ])("takes %s", async (_, words, stdout) => {
    expect(await run(["decode", "colmi-r02", "BATTERY", ...words])).toMatchObject({ code: 0, stdout, stderr: "" });
  });

  test("says so when it ignores bytes after the last field", async () => {
    expect(await run(["decode", "infinitime", "MOTION", "2000d0ff04fc9000100080fb"])).toMatchObject({
      code: 0,
      stdout: "reply  x=32 y=-48 z=-1020\n",
      stderr: "Ignored 6 bytes after the last field.\n",
    });
  });

  test("reads each word as a frame if frames are one byte long", async () => {
    const result = await run(["decode", "sig-battery", "BATTERY", "5a", "5b", "--json"]);
    expect(result.json()).toEqual([90, 91].map((level) => ({ frame: "reply", values: { level } })));
  });

  test("reads lines in UTF-16, with comments, and carries on after a bad one", async () => {
    const lines = ["\uFEFF# from the log", BATTERY.replace(/56$/, "57"), "", "xyz", `${BATTERY} // good`];
    const result = await run(["decode", "colmi-r02", "BATTERY"], { input: Buffer.from(lines.join("\r\n"), "utf16le") });
    expect(result).toMatchObject({ code: 1, stdout: SHOWN });
    expect(result.stderr).toMatch(/^Line 2: .*byte 15 is 0x57, but the bytes give 0x56.*\nLine 4: .*hex.\n$/);
  });
});

test("secrets are masked in what decode and send print, unless decode is asked for them", async () => {
  const payloads = [
    {
      name: "users",
      repeat: 1,
      payloads: [
        { name: "id", type: "UINT8" },
        { name: "key", type: "TEXT", size: 6, secret: true },
      ],
    },
  ];
  const example = { response: [{ values: { users: [{ id: 1, key: "sesame" }] } }] };
  const file = saved({
    commands: [
      { identifier: "C", request: { payloads: [{ const: "01" }] }, response: { payloads }, examples: [example] },
    ],
  });
  const hex = Buffer.from("\x01sesame").toString("hex");
  const [decoded, sent, shown] = await Promise.all([
    run(["decode", file, "C", hex]),
    run(["send", file, "C", "--link", `sim:${file}`, "--json"]),
    run(["decode", file, "C", hex, "--show-secrets"]),
  ]);
  expect(decoded.stdout).toBe('reply  users=[{"id":1,"key":"***"}]\n');
  expect(sent.json()[0].values).toEqual({ users: [{ id: 1, key: "***" }] });
  expect(sent.stdout).not.toMatch(new RegExp(`sesame|${hex}`));
  expect(shown.stdout).toContain("sesame");
});

test("encode takes lists as JSON, and tells wrong usage from a wrong value", async () => {
  const file = saved(fileOf([{ name: "a", type: "UINT16", repeat: "toEnd" }]));
  const results = await Promise.all(["a=[1,2]", "a=1,2", "a=[65536]"].map((word) => run(["encode", file, "C", word])));
  expect(results.map(({ code, stdout }) => [code, stdout])).toEqual([
    [0, "00010002\n"],
    [2, ""],
    [1, ""],
  ]);
});

test("check reports on every file, also in UTF-16, and fails if one has a mistake", async () => {
  const [good, bad] = [saved(Buffer.from(`\uFEFF${bundledText("sig-battery")}`, "utf16le")), saved({ comands: [] })];
  const result = await run(["check", bad, "missing.json", good, "--json"]);
  expect(result.code).toBe(1);
  expect(result.json()).toMatchObject([
    { file: bad, ok: false, problems: [{ line: 2, column: 3, suggestion: 'Did you mean "commands"?' }] },
    { ok: false, problems: [{ message: expect.stringContaining("no such file") }] },
    { file: good, ok: true, commands: 1, examples: 1, problems: [] },
  ]);
});

describe("a file that is not UTF-8 and has no byte-order mark", () => {
  const withText = (value) => JSON.stringify(fileOf([{ name: "unit", type: "TEXT", value }]));
  const annotated = withText("C").replace("{", '{ // café\n"description": "\\"20 °C\\"",');

  test("is read if only its comments and descriptions have accents", async () => {
    const [file, command] = [saved(Buffer.from(annotated, "latin1")), JSON.parse(withText("C")).commands[0].identifier];
    expect(await run(["encode", file, command])).toMatchObject({ code: 0, stdout: "43\n" });
  });

  test.each([
    ["an accent in a value", Buffer.from(withText("°C"), "latin1")],
    ["UTF-16", Buffer.from(withText("C"), "utf16le")],
  ])("is refused for %s, with how to save it", async (_, bytes) => {
    const { code, stdout, stderr } = await run(["check", saved(bytes)]);
    expect([code, stdout + stderr]).toEqual([1, expect.stringContaining("Save it as UTF-8")]);
  });

  test("is told apart from UTF-8 that has the replacement character", async () => {
    expect((await run(["check", saved(Buffer.from(withText("\ufffd")))])).code).toBe(0);
  });
});

test("a long run works where code generation from strings is forbidden", async () => {
  const env = { NODE_OPTIONS: "--disallow-code-generation-from-strings" };
  const result = await run(["decode", "colmi-r02", "BATTERY"], { env, input: `${BATTERY}\n`.repeat(300) });
  expect(result).toMatchObject({ code: 0, stdout: SHOWN.repeat(300), stderr: "" });
});

test("a verb goes on when nothing reads its stderr", async () => {
  const { child, ended } = start(["decode", "sig-battery", "BATTERY"], { input: null });
  child.stderr.destroy();
  await once(child.stderr, "close");
  child.stdin.end("5a ff\n5b ff\n");
  expect(await ended).toMatchObject({ code: 0, stdout: "reply  level=90\nreply  level=91\n" });
});
