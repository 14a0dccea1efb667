import { expect, test } from "vitest";
import { Device, Protocol } from "../../dist/devices/index.js";
import { FILE, pass, Script, setUp, track, useVirtualClock } from "./harness.js";

useVirtualClock();

const invalidArgument = (words) =>
  expect.objectContaining({ code: "INVALID_ARGUMENT", message: expect.stringContaining(words) });

test.each([
  ["maxWriteBytes", undefined],
  ["maxWriteBytes", 0],
  ["closed", false],
])("a link whose %s is %s is refused, and closed if it was opened for the device", async (member, value) => {
  const script = new Script();
  const open = () => ({ ...script.open(), [member]: value });
  expect(() => new Device(Protocol.parse(FILE), open())).toThrow(invalidArgument(member));
  await expect(new Device(Protocol.parse(FILE), open).send("PING")).rejects.toEqual(invalidArgument(member));
  expect([script.writes, script.closes]).toEqual([[], 1]);
});

test("a function that returns no link is refused with advice", async () => {
  await expect(new Device(Protocol.parse(FILE), async () => {}).send("PING")).rejects.toEqual(
    invalidArgument("must return"),
  );
});

test("a file that was not parsed, an unknown policy and a dialogue that is not a function each get a clear error", async () => {
  expect(() => new Device(FILE, new Script().open)).toThrow(invalidArgument("Protocol.parse"));
  expect(() => setUp({ onFailure: "stop" })).toThrow(invalidArgument('"pause"'));
  await expect(setUp().device.exclusive("PING")).rejects.toEqual(invalidArgument("function"));
});

test("a controller given for its signal is refused, and nothing of the call is sent later", async () => {
  const { device, script } = setUp();
  const options = { signal: new AbortController() };
  await expect(device.send("SET", { value: 1 }, options)).rejects.toEqual(invalidArgument("AbortSignal"));
  await expect(device.exclusive((turn) => turn.send("STOP"), options)).rejects.toEqual(invalidArgument("AbortSignal"));
  expect(() => device.listen("LIVE", options)).toThrow(invalidArgument("AbortSignal"));
  track(device.send("SET", { value: 2 }));
  await pass();
  expect(script.writes).toEqual(["0302"]);
});
