import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Device, Protocol, traceLink } from "../../dist/devices/index.js";
import { withoutSecrets } from "../../dist/language/index.js";
import { SimulatedLink } from "../../dist/simulators/devices/index.js";
import { fromHex, toHex } from "../support/bytes.js";
import { sharedPath, withoutShared } from "../support/shared.js";
import { fileOf, u8 } from "./support/protocols.js";

function printed(payloads, hex) {
  const protocol = Protocol.parse(fileOf(payloads));
  return withoutSecrets(protocol, "C", protocol.decode("C", fromHex(hex))).values;
}

/** The hex of a command's request, as a trace shows it. */
async function traced(file, command, args) {
  const events = [];
  const link = new SimulatedLink((notify) => ({ onWrite: (channel) => notify(channel, fromHex("00")) }), 100);
  const device = new Device(Protocol.parse(file), async () => traceLink(link, (event) => events.push(event)));
  await device.send(command, args);
  await device.close();
  return events.find(({ event }) => event === "write").hex;
}

test.each(["PASSWORD", "PassWord", "passwd", "wifi-passphrase", "WPA2PSK", "PSKValue", "APSecret", "authToken2"])(
  "a field called %s is secret unless it says otherwise",
  (name) => {
    expect(printed([u8(name)], "07")).toEqual({ [name]: "***" });
    expect(printed([u8(name, { secret: false })], "07")).toEqual({ [name]: 7 });
  },
);

test.each(["tokens", "TOKENS", "secretary", "stepSkip", "STEPSKIP", "pass"])("a field called %s is not", (name) => {
  expect(printed([u8(name)], "07")).toEqual({ [name]: 7 });
});

test("the name of a group, a list or a tagged item counts too", () => {
  expect(printed([{ name: "token", payloads: [u8("id")] }], "07")).toEqual({ token: { id: "***" } });
  expect(printed([u8("psk", { repeat: 2 })], "0708")).toEqual({ psk: ["***", "***"] });
  const items = { name: "items", tlv: {}, payloads: [{ tag: 1, name: "password", type: "TEXT" }] };
  expect(printed([items], "01 01 61")).toEqual({ items: [{ tag: "password", value: "***" }] });
});

test("a constant, a length or a count does not make a request secret", async () => {
  const payloads = [
    u8("token", { const: 9 }),
    u8("token_length", { lengthOf: "toEnd" }),
    { name: "password", type: "TEXT", size: { prefix: "UINT8" }, secret: false },
  ];
  const file = { commands: [{ identifier: "C", request: { characteristic: "fff1", payloads } }] };
  expect(await traced(file, "C", { password: "a" })).toBe("09020161");
});

test.skipIf(withoutShared)("an unchanged HexProtocols file keeps its password out of a trace", async () => {
  const file = readFileSync(sharedPath("protocol-files/led_ribbon.json"), "utf8");
  const shown = await traced(file, "SEND_WSKEY", { PASSWORD: "correct horse" });
  expect(shown).toMatch(/\*\*$/);
  expect(shown).not.toContain(toHex(Buffer.from("co")));
});
