import { expect, test } from "vitest";
import { Device, Protocol } from "../../dist/devices/index.js";
import { FILE, pass, Script, setUp, track, useVirtualClock } from "./harness.js";

useVirtualClock();

const refusal = (words) =>
  expect.objectContaining({ code: "INVALID_ARGUMENT", message: expect.stringContaining(words) });

test.each([
  ["maxWriteBytes", undefined],
  ["maxWriteBytes", 0],
  ["closed", false],
])("a link whose %s is %s is refused, and closed if it was opened for the device", async (member, value) => {
  const script = new Script();
  const open = () => ({ ...script.open(), [member]: value });
  expect(() => new Device(Protocol.parse(FILE), open())).toThrow(refusal(member));
  await expect(new Device(Protocol.parse(FILE), open).send("PING")).rejects.toEqual(refusal(member));
  expect([script.writes, script.closes]).toEqual([[], 1]);
});

test("a function that returns no link is told so", async () => {
  await expect(new Device(Protocol.parse(FILE), async () => {}).send("PING")).rejects.toEqual(refusal("must return"));
});

test("a file that was not parsed, an unknown policy and a dialogue that is no function are named", async () => {
  expect(() => new Device(FILE, new Script().open)).toThrow(refusal("Protocol.parse"));
  expect(() => setUp({ onFailure: "stop" })).toThrow(refusal('"pause"'));
  await expect(setUp().device.exclusive("PING")).rejects.toEqual(refusal("function"));
});

test("a controller given for its signal is refused, and nothing of the call is sent later", async () => {
  const { device, script } = setUp();
  const options = { signal: new AbortController() };
  await expect(device.send("SET", { value: 1 }, options)).rejects.toEqual(refusal("AbortSignal"));
  await expect(device.exclusive((turn) => turn.send("STOP"), options)).rejects.toEqual(refusal("AbortSignal"));
  expect(() => device.listen("LIVE", options)).toThrow(refusal("AbortSignal"));
  track(device.send("SET", { value: 2 }));
  await pass();
  expect(script.writes).toEqual(["0302"]);
});
