import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Device, Protocol, traceLink } from "../../dist/devices/index.js";
import { openLink } from "../../dist/host/index.js";
import { SimulatedLink, SimulatedRing } from "../../dist/simulators/devices/index.js";
import { bundled } from "../codec/support/protocols.js";
import { fromHex } from "../support/bytes.js";
import { scratchFolder } from "../support/cli.js";

function recorded(protocol, connect) {
  const events = [];
  const device = new Device(protocol, async () => traceLink(connect(), (event) => events.push(event)));
  const hexOf = (kind) => events.filter(({ event }) => event === kind).map(({ hex }) => hex);
  return { device, events, hexOf };
}

function saved(events, edit = (text) => text) {
  const file = join(scratchFolder(), "capture.jsonl");
  writeFileSync(file, edit(events.map((event) => `${JSON.stringify(event)}\n`).join("")));
  return `replay:${file}`;
}

function replaying(protocol, name) {
  const device = new Device(protocol, () => openLink(name));
  onTestFinished(() => device.close());
  return device;
}

describe("replay:", () => {
  const ring = bundled("colmi-r02");

  async function stepsCapture() {
    const { device, events } = recorded(ring, () => new SimulatedRing().connect());
    const { frames } = await device.send("STEPS", { daysAgo: 1 });
    await device.close();
    return { events, bytes: frames.map(({ bytes }) => bytes) };
  }

  test("gives the recorded reply with its recorded times, and refuses another request", async () => {
    const { events, bytes } = await stepsCapture();
    const name = saved(events.map((event) => ({ ...event, timeMs: 1000 })));
    const { frames } = await replaying(ring, name).send("STEPS", { daysAgo: 1 });
    expect(frames.map((frame) => [frame.bytes, frame.timeMs])).toEqual(bytes.map((each) => [each, 1000]));
    await expect(replaying(ring, name).send("STEPS", { daysAgo: 2 })).rejects.toMatchObject({
      code: "REPLAY_MISMATCH",
      message: expect.stringMatching(/line 3: the capture has a write of 4301/),
    });
  });

  test("plays a stream at its pace, through a reconnection, and then ends", async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const follow = (device, startMs = Date.now()) => {
      const seen = [];
      (async () => {
        for await (const { gap } of device.listen("LIVE")) {
          seen.push(`${gap ? "gap " : ""}${Math.round((Date.now() - startMs) / 250) * 250}`);
        }
        seen.push("end");
      })();
      return seen;
    };
    const links = [];
    const { device, events } = recorded(ring, () => links[links.push(new SimulatedRing().connect()) - 1]);
    const live = follow(device);
    await vi.advanceTimersByTimeAsync(1500);
    links[0].drop();
    await vi.advanceTimersByTimeAsync(1500);
    await device.close();
    const name = saved(events);
    // The back end is loaded first, because the virtual clock would not wait for that.
    await (await openLink(name)).close();
    const replayed = follow(new Device(ring, () => openLink(name)));
    await vi.advanceTimersByTimeAsync(10_000);
    expect([live, replayed]).toEqual(Array(2).fill(["0", "1000", "gap 1750", "2750", "end"]));
  });

  test("does not play ahead for a call that it refuses", async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const { device, events } = recorded(ring, () => new SimulatedRing().connect());
    device.listen("LIVE");
    await vi.advanceTimersByTimeAsync(5500);
    await device.close();
    const replayed = new Device(ring, await openLink(saved(events)));
    let heard = 0;
    (async () => {
      for await (const _ of replayed.listen("LIVE")) heard++;
    })();
    await vi.advanceTimersByTimeAsync(1500);
    await expect(replayed.send("BATTERY")).rejects.toMatchObject({ code: "REPLAY_MISMATCH" });
    await vi.advanceTimersByTimeAsync(1);
    const heardSoFar = heard;
    await vi.advanceTimersByTimeAsync(10_000);
    expect([heardSoFar, heard]).toEqual([2, 6]);
  });

  test("fails a call that failed", async () => {
    const battery = bundled("sig-battery");
    const { device, events } = recorded(battery, () => new SimulatedLink(() => ({})));
    const { code, message } = await device.send(battery.commands[0]).catch((error) => error);
    await expect(replaying(battery, saved(events)).send(battery.commands[0])).rejects.toMatchObject({ code, message });
  });

  test("reads a file as Windows saves it", async () => {
    const { events, bytes } = await stepsCapture();
    const name = saved(events, (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n\r\n")}`, "utf16le"));
    expect((await replaying(ring, name).send("STEPS", { daysAgo: 1 })).frames).toHaveLength(bytes.length);
  });

  test.each([
    [() => "", /holds no connection/],
    [(text) => text.replace('"captureVersion":1', '"captureVersion":2'), /line 1: .*version 1.*upgrade/],
    [(text) => text.replace(/^.*\n/, ""), /line 1: no "open" event/],
    [(text) => text.replace('"hex":"43', '"hex":"4x'), /line 3: hex: must be bytes/],
    [(text) => text.slice(0, -9), /it is not JSON/],
  ])("names the fault in a bad file (%#)", async (edit, message) => {
    const opening = openLink(saved((await stepsCapture()).events, edit));
    await expect(opening).rejects.toMatchObject({ code: "INVALID_CAPTURE", message: expect.stringMatching(message) });
  });
});

describe("secrets", () => {
  const pin = { name: "pin", type: "UINT16", secret: true };
  const sum = { type: "UINT8", checksum: "sum" };
  const password = { name: "password", type: "TEXT", secret: true };
  const protocol = Protocol.parse({
    channels: { main: { service: "fff0", characteristic: "fff1" } },
    commands: [
      { identifier: "UNLOCK", request: { payloads: [{ const: "01" }, pin, { name: "door", type: "UINT8" }, sum] } },
      {
        identifier: "JOIN",
        request: { withResponse: false, payloads: [{ const: "02 02" }, password] },
        response: { payloads: [{ const: "82" }, { name: "rest", type: "BYTES" }] },
      },
      {
        identifier: "HDLC",
        request: { framing: { delimiter: "\n", escape: "hdlc" }, payloads: [{ const: "7d" }, pin, { const: "09" }] },
      },
      {
        identifier: "TOKEN",
        request: { payloads: [{ const: "03" }] },
        response: { payloads: [{ const: "83" }, pin, { const: "09" }] },
      },
    ],
  });
  const answering =
    (answer, room = 20) =>
    () =>
      new SimulatedLink(
        (notify) => ({ onWrite: (channel, bytes) => answer(bytes) && notify(channel, answer(bytes)) }),
        room,
      );

  test("are masked with their checksum, and the fields around them are not", async () => {
    const { device, hexOf } = recorded(
      protocol,
      answering(([first]) => first === 3 && fromHex("83 1234 09")),
    );
    await device.send("UNLOCK", { pin: 0x1234, door: 7 });
    await device.send("HDLC", { pin: 0x1234 });
    expect((await device.send("TOKEN")).values).toEqual({ pin: 0x1234 });
    expect([hexOf("write"), hexOf("data")]).toEqual([["01****07**", "7e**", "03"], ["83****09"]]);
  });

  test("stay masked when a request is split, and the capture replays with another", async () => {
    const { device, events, hexOf } = recorded(
      protocol,
      answering((bytes) => bytes.length < 6 && fromHex("8200"), 6),
    );
    await device.send("JOIN", { password: "correct horse" });
    expect([hexOf("write"), hexOf("data")]).toEqual([["0202**", "**", "**"], ["8200"]]);
    expect((await replaying(protocol, saved(events)).send("JOIN", { password: "another staple" })).frames).toHaveLength(
      1,
    );
  });

  test("are masked where the device repeats them, and a replay does not make them up", async () => {
    const { device, events, hexOf } = recorded(
      protocol,
      answering((bytes) => Uint8Array.of(0x82, ...bytes, 0x0d)),
    );
    await device.send("JOIN", { password: "hunter2" });
    expect(hexOf("data")).toEqual([`820202${"**".repeat(7)}0d`]);
    await expect(replaying(protocol, saved(events)).send("JOIN", { password: "x" })).rejects.toThrow(/was masked/);
  });

  test("are masked where a stream repeats them a byte at a time", async () => {
    const modem = () =>
      new SimulatedLink((notify) => ({
        onWrite: (channel, bytes) => {
          for (const byte of [0x3e, ...bytes, 0x0d]) notify(channel, Uint8Array.of(byte));
        },
      }));
    const request = { type: "tcp", payloads: [{ const: "02 02" }, password] };
    const file = { commands: [{ identifier: "JOIN", request, response: { type: "tcp" } }] };
    const { device, hexOf } = recorded(Protocol.parse(file), () => Object.assign(modem(), { stream: true }));
    await device.send("JOIN", { password: "hunter2" });
    await vi.waitUntil(() => hexOf("data").includes("0d"), { timeout: 60_000, interval: 5 });
    expect(hexOf("data").join("")).toBe(`3e0202${"**".repeat(7)}0d`);
  });

  test("hide all that comes on a stream which may carry one", async () => {
    const stream = () => Object.assign(answering(() => fromHex("83 1234 09"))(), { stream: true });
    const { device, hexOf } = recorded(protocol, stream);
    await device.send("TOKEN");
    expect(hexOf("data")).toEqual(["**"]);
  });
});
