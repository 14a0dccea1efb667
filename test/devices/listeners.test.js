import { describe, expect, test } from "vitest";
import { StepwireError } from "../../dist/devices/index.js";
import { collect, pass, setUp, track, useVirtualClock } from "./harness.js";

useVirtualClock();

describe("after a lost link", () => {
  test("listeners resume, once each, and see that there was a gap", async () => {
    const { device, script, problems } = setUp();
    const loops = [collect(device.listen("LIVE")), collect(device.listen("LIVE"))];
    for (const value of ["01", "02", "03"]) {
      await pass(250);
      script.say(`87${value}`, `87${value}`);
      if (value !== "03") script.drop();
    }
    await pass();
    expect(loops).toEqual(Array(2).fill([1, 1, "gap", 2, 2, "gap", 3, 3]));
    expect([script.writes, script.subscribes, problems]).toEqual([["07", "07", "07"], 3, ["LINK_LOST", "LINK_LOST"]]);
  });

  test("a loop that begins just as a new connection drops is reconnected, in whichever order the two happen", async () => {
    for (let turns = 0; turns < 20; turns++) {
      const { device, script } = setUp({ onConnect: (turn) => turn.send("PING") });
      track(device.send("STOP"));
      await pass();
      script.drop();
      script.onWrite = () => script.say("8201");
      for (let turn = 0; turn < turns; turn++) await Promise.resolve();
      const seen = collect(device.listen("SAMPLE"));
      await pass(250);
      script.say("5a07");
      await pass();
      expect(seen, `after ${turns} turns`).toEqual([7]);
    }
  });

  test.each(["onWrite", "onSubscribe"])(
    "a loop is reconnected if its link fails %s and only then closes",
    async (call) => {
      const { device, script, problems } = setUp();
      script[call] = () => {
        if (script.connects > 1) return;
        setTimeout(() => script.drop(), 100);
        throw new Error("broken pipe");
      };
      const heard = collect(device.listen("LIVE"));
      await pass(100 + 250);
      script.say("8705");
      await pass(5000);
      expect([heard, script.connects, problems]).toEqual([["gap", 5], 2, ["LINK_LOST"]]);
    },
  );

  test("attempts back off to one in 30 s, and end with the last loop", async () => {
    const { device, script } = setUp();
    const frames = device.listen("SAMPLE");
    await pass();
    script.reachable = false;
    script.drop();
    await pass(250 + 500 + 1000 + 2000 + 4000 + 8000 + 16_000);
    expect(script.connects).toBe(1 + 7);
    await pass(90_000);
    await frames.return();
    await pass(600_000);
    expect(script.connects).toBe(1 + 7 + 3);
  });

  test.each(["REPLAY_ENDED", "CHANNEL_NOT_FOUND", "WRONG_BOARD"])("%s ends the loop and the attempts", async (code) => {
    const onConnect = async () => {
      if (script.connects > 1) throw new StepwireError(code, "Every attempt would fail like this.");
    };
    const { device, script } = setUp({ onConnect });
    const seen = collect(device.listen("SAMPLE"));
    await pass();
    script.drop();
    await pass(600_000);
    expect([seen, script.connects]).toEqual([[code], 2]);
  });

  test("a link that stayed up a long time with no frames is reopened after the shortest pause", async () => {
    const { device, script } = setUp();
    device.listen("SAMPLE");
    for (let hour = 1; hour <= 5; hour++) {
      await pass(3_600_000);
      script.drop();
      await pass(250);
      expect(script.connects).toBe(1 + hour);
    }
  });

  test("listeners are back before a waiting command runs, even if the link drops again as they resume", async () => {
    const { device, script } = setUp();
    const heard = collect(device.listen("LIVE"));
    await pass();
    script.drop();
    script.onWrite = () => script.connects === 2 && script.drop();
    await pass(250);
    await device.send("SET", { value: 1 });
    script.say("8709");
    await pass(60_000);
    expect([script.writes, heard, script.connects]).toEqual([["07", "07", "07", "0301"], ["gap", 9], 3]);
  });

  test("a device that cannot be reached fails the loop, and a link closed on purpose ends it", async () => {
    const absent = collect(setUp({ script: { reachable: false } }).device.listen("SAMPLE"));
    const { device, script } = setUp();
    const heard = collect(device.listen("SAMPLE"));
    await pass();
    script.say("5a01");
    script.end(undefined);
    await pass();
    expect([absent, heard]).toEqual([["LINK_FAILED"], [1, "end"]]);
  });
});

describe("a stream", () => {
  test.each([false, true])("reports one bad frame and goes on (stream: %s)", async (stream) => {
    const { device, script, problems } = setUp({ script: { stream } });
    const frames = device.listen("SAMPLE");
    const heard = collect(frames);
    await pass();
    script.say("5a01", "5aff", "5a02");
    await pass();
    expect([heard, frames.badFrames, problems]).toEqual([[1, "gap", 2], 1, ["OUT_OF_RANGE"]]);
  });

  test("finds the next frame after noise", async () => {
    const { device, script, problems } = setUp({ script: { stream: true } });
    const heard = collect(device.listen("SAMPLE"));
    await pass();
    script.say("5a015a", "02", "00115a03");
    await pass();
    expect([heard, problems]).toEqual([[1, 2, "gap", 3], ["CORRUPT_REPLY"]]);
  });

  test("is one subscription for all its listeners, and the last to leave ends it", async () => {
    const { device, script } = setUp();
    script.onWrite = (hex) => hex === "02" && script.say("8201");
    const cancel = new AbortController();
    const [first, second] = [device.listen("LIVE"), collect(device.listen("LIVE", { signal: cancel.signal }))];
    await device.send("PING");
    script.say("8701");
    for await (const _ of first) break;
    script.say("8702");
    await pass();
    expect([script.subscribes, script.subscriptions.size, script.writes]).toEqual([1, 1, ["07", "02"]]);
    cancel.abort();
    await pass();
    expect([second, script.subscriptions.size, script.writes]).toEqual([[1, 2, "ABORTED"], 0, ["07", "02", "08"]]);
  });

  test("is not stopped or restarted when one listener leaves while another waits to join", async () => {
    const { device, script } = setUp();
    const first = device.listen("LIVE");
    track(device.send("PING"));
    await pass();
    const second = collect(device.listen("LIVE"));
    track(first.return());
    script.say("8201");
    await pass();
    script.say("8705");
    await pass();
    expect([second, script.writes]).toEqual([[5], ["07", "02"]]);
  });

  test("is started again for a listener that comes after the stop", async () => {
    const { device, script } = setUp();
    const first = device.listen("LIVE");
    track(device.send("PING"));
    await pass();
    track(first.return());
    await pass();
    device.listen("LIVE");
    script.say("8201");
    await pass();
    expect(script.writes).toEqual(["07", "02", "08", "07"]);
  });

  test("is started by the second listener if the first one's write failed", async () => {
    const { device, script } = setUp();
    script.onWrite = () => {
      if (script.writes.length === 1) throw new Error("busy");
    };
    const loops = [collect(device.listen("LIVE")), collect(device.listen("LIVE"))];
    await pass(1000);
    script.say("8705");
    await pass();
    expect([loops, script.writes, script.connects]).toEqual([[["LINK_FAILED"], [5]], ["07", "07"], 1]);
  });

  test("of events begins at once, even in a paused queue, and is live before a command sent after it", async () => {
    const { device, script } = setUp({ onFailure: "pause", script: { subscribeMs: 100 } });
    track(device.send("PING"));
    await pass(5000);
    const heard = collect(device.listen("SAMPLE"));
    track(device.send("SET", { value: 1 }));
    script.onWrite = () => script.say("5a01");
    await pass(50);
    device.queue.resume();
    await pass(50);
    expect(heard).toEqual([1]);
  });

  test("that is left before it has started leaves no subscription", async () => {
    const { device, script } = setUp({ script: { subscribeMs: 100 } });
    const frames = device.listen("SAMPLE");
    await pass(50);
    track(frames.return());
    await pass(100);
    expect(script.subscriptions.size).toBe(0);
  });
});

describe("a slow listener", () => {
  test.each([
    ["fail", [1, 2, 3, "OVERFLOW"], 1],
    ["dropOldest", ["gap", 3, 4, 5], 2],
    ["keepLatest", ["gap", 5], 4],
  ])("with %s gets %j, counts %i dropped, and slows no other", async (overflow, expected, dropped) => {
    const { device, script } = setUp();
    const [slow, quick] = [device.listen("SAMPLE", { buffer: 3, overflow }), collect(device.listen("SAMPLE"))];
    await pass();
    script.say("5a01", "5a02", "5a03", "5a04", "5a05");
    const heard = collect(slow);
    await pass();
    expect([heard, slow.dropped, quick]).toEqual([expected, dropped, [1, 2, 3, 4, 5]]);
  });

  test("does not overflow if it was waiting when a single read brought more than its buffer", async () => {
    const { device, script } = setUp({ script: { stream: true } });
    const [waiting, idle] = [collect(device.listen("SAMPLE")), device.listen("SAMPLE")];
    await pass();
    script.say("5a07".repeat(5000));
    await pass();
    expect([waiting, idle.dropped]).toEqual([Array(5000).fill(7), 1]);
    script.say("5a07".repeat(5000), "5a07");
    await pass();
    expect(waiting.slice(10_000)).toEqual(["OVERFLOW"]);
  });

  test("must have a policy that exists", () => {
    expect(() => setUp().device.listen("SAMPLE", { overflow: "ignore" })).toThrow(/dropOldest/);
  });
});

describe("the current", () => {
  async function watch(states, seen) {
    for await (const state of states) seen.push(state);
  }

  test("state can be read and watched, and a late watcher starts with it", async () => {
    const { device, script } = setUp();
    const [early, late] = [[], []];
    watch(device.states(), early);
    device.listen("SAMPLE");
    await pass();
    expect(device.state).toBe("connected");
    const ended = watch(device.states(), late);
    script.drop();
    await pass(250);
    await device.close();
    await ended;
    expect(late).toEqual(["connected", "disconnected", "connecting", "connected", "closed"]);
    expect(early).toEqual(["disconnected", "connecting", ...late]);
  });

  test("value can be read and watched, and a late watcher starts with it", async () => {
    const { device, script } = setUp();
    device.listen("SAMPLE");
    await pass();
    expect(device.latest("SAMPLE")).toBeUndefined();
    script.say("5a01", "5a02");
    const late = collect(device.listen("SAMPLE", { startWithLatest: true }));
    await pass();
    script.say("5a03");
    await pass();
    expect([device.latest("SAMPLE").values, late]).toEqual([{ value: 3 }, [2, 3]]);
  });

  test("value of a characteristic that notifies only on change is read first", async () => {
    const heard = collect(setUp().device.listen("LEVEL"));
    await pass();
    expect(heard).toEqual([50]);
  });
});
