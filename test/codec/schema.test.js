import { readFileSync } from "node:fs";
import Ajv from "ajv";
import { expect, test } from "vitest";
import { jsonSchema } from "../../scripts/json-schema.js";
import { sharedJson, withoutShared } from "../support/shared.js";
import { BUNDLED_NAMES, bundledText, fileOf } from "./support/protocols.js";

const schema = JSON.parse(bundledText("schema"));
const validate = new Ajv({ strict: true }).compile(schema);
const errorsIn = (file) => (validate(file) ? [] : validate.errors);

test('the schema matches the grammar (if not, run "npm run schema")', () => expect(schema).toEqual(jsonSchema()));

test.each(BUNDLED_NAMES)("the schema accepts %s", (name) =>
  expect(errorsIn(JSON.parse(bundledText(name)))).toEqual([]),
);

test.skipIf(withoutShared)("the schema accepts the files of HexProtocols", () => {
  for (const name of ["minger", "led_ribbon"]) expect(errorsIn(sharedJson(`protocol-files/${name}.json`))).toEqual([]);
});

test.each([{ tpye: "UINT8" }, { type: "UINT9" }, { start: -1 }, { repeat: "all" }])(
  "the schema refuses the field %j",
  (field) => {
    expect(errorsIn(fileOf([{ name: "a", type: "UINT8" }]))).toEqual([]);
    expect(errorsIn(fileOf([{ name: "a", type: "UINT8", ...field }]))).not.toEqual([]);
  },
);

test("the reference names every key of the language", () => {
  const reference = readFileSync(new URL("../../docs/protocol-files.md", import.meta.url), "utf8");
  const keysIn = (part) =>
    typeof part === "object" ? [...Object.keys(part.properties ?? {}), ...Object.values(part).flatMap(keysIn)] : [];
  expect([...new Set(keysIn(schema))].filter((key) => !reference.includes(`\`${key}\``))).toEqual([]);
});
