import { getEventListeners } from "node:events";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { collect, outcomes, pass, setUp, track, useVirtualClock } from "./harness.js";

useVirtualClock();

describe("commands sent at once", () => {
  test("run one at a time in order, each awaiting its write and then its reply", async () => {
    const { device, script } = setUp({ script: { confirmMs: 10 } });
    const sent = [device.send("SET", { value: 9 }), device.send("GET", { key: 1 }), device.send("PING")].map(track);
    await pass(9);
    expect(script.writes).toEqual(["0309"]);
    await pass(500);
    expect([script.writes, outcomes(sent)]).toEqual([
      ["0309", "0101"],
      ["done", "pending", "pending"],
    ]);
    script.say("81010b");
    await pass(10);
    script.say("820c");
    await pass();
    expect([script.writes, outcomes(sent)]).toEqual([
      ["0309", "0101", "02"],
      ["done", 11, 12],
    ]);
  });

  test("each get their own result, error or timeout, and the queue goes on", async () => {
    const { device, script } = setUp();
    script.onWrite = (hex) => script.say(...({ "0101": ["e1"], "0103": ["810321"] }[hex] ?? []));
    const sent = [1, 2, 999, 3].map((key) => track(device.send("GET", { key })));
    await pass(2999);
    expect(outcomes(sent)).toEqual(["DEVICE_ERROR", "pending", "OUT_OF_RANGE", "pending"]);
    await pass(1);
    expect(outcomes(sent)).toEqual(["DEVICE_ERROR", "TIMEOUT", "OUT_OF_RANGE", 0x21]);
  });

  test.each([false, true])("are not given a late reply, where the bytes can tell (stream: %s)", async (stream) => {
    const { device, script, problems } = setUp({ script: { stream } });
    const sent = [device.send("GET", { key: 1 }), device.send("GET", { key: 2 }), device.send("PING")].map(track);
    await pass(3000);
    script.say("81010a");
    await pass(3000);
    script.say("810214", "821e");
    await pass();
    expect([outcomes(sent), problems]).toEqual([
      ["TIMEOUT", "TIMEOUT", 30],
      ["UNMATCHED_FRAME", "UNMATCHED_FRAME"],
    ]);
  });

  test("are not given a reply that came before their request, nor half of one", async () => {
    const { device, script } = setUp({ script: { stream: true } });
    const first = track(device.send("PING"));
    await pass();
    script.say("82");
    await pass(3000);
    script.say("8201");
    const second = track(device.send("PING"));
    await pass();
    script.say("82", "02");
    await pass();
    expect(outcomes(first, second)).toEqual(["CORRUPT_REPLY", 2]);
  });

  test("are not given the rest of a reply whose caller ran out of time", async () => {
    const { device, script } = setUp();
    const [first, second] = [track(device.send("LOG", {}, { timeoutMs: 100 })), track(device.send("LOG"))];
    await pass(50);
    script.say("8501");
    await pass(100);
    expect([first.outcome, script.writes]).toEqual(["TIMEOUT", ["05"]]);
    script.say("8502", "86");
    await pass();
    script.say("8507", "86");
    await pass();
    expect(second.result.frames.map(({ values }) => values.value)).toEqual([7, undefined]);
  });

  test("never hang: not on a write, a subscription, a connection or a reply without end", async () => {
    const write = track(setUp({ script: { confirmMs: Number.POSITIVE_INFINITY } }).device.send("PING"));
    const never = () => new Promise(() => {});
    const deaf = setUp({
      script: {
        open: () => ({ maxWriteBytes: 20, closed: never(), write: never, subscribe: never, close: async () => {} }),
      },
    });
    const others = [deaf, setUp({ script: { open: never } })].map(({ device }) => track(device.send("PING")));
    const { device, script } = setUp();
    const [endless, next] = [track(device.send("LOG")), track(device.send("SET", { value: 1 }))];
    for (let second = 0; second < 65; second++) {
      await pass(1000);
      script.say("8501");
    }
    expect(outcomes(write, others, endless, next)).toEqual(["TIMEOUT", "TIMEOUT", "TIMEOUT", "TIMEOUT", "done"]);
  });

  test("get their own reply or an error, and never another's, whatever is late, lost, repeated or cancelled", async () => {
    const fate = fc.record({
      delaysMs: fc.array(fc.nat(7000), { maxLength: 2 }),
      cancelMs: fc.option(fc.nat(9000), { freq: 2 }),
      timeoutMs: fc.option(fc.integer({ min: 1, max: 4000 }), { nil: undefined, freq: 2 }),
    });
    const settings = fc.record({ stream: fc.boolean(), confirmMs: fc.nat(40), subscribeMs: fc.nat(40) });
    const property = fc.asyncProperty(fc.array(fate, { maxLength: 10 }), settings, async (fates, settings) => {
      const { device, script } = setUp({ script: settings });
      script.onWrite = (hex) => {
        const key = hex.slice(2);
        for (const ms of fates[Number(key)].delaysMs) setTimeout(() => script.say(`81${key}${key}`), ms);
      };
      const sent = fates.map(({ cancelMs, timeoutMs }, key) => {
        const cancel = new AbortController();
        if (cancelMs !== null) setTimeout(() => cancel.abort(), cancelMs);
        return track(device.send("GET", { key }, { signal: cancel.signal, timeoutMs }));
      });
      await pass(100_000);
      for (const [key, { delaysMs, cancelMs, timeoutMs }] of fates.entries()) {
        const answered =
          cancelMs === null && Math.min(...delaysMs) < (timeoutMs ?? 3000) - 80 && (timeoutMs ?? 3000) > 80;
        expect(answered ? [key] : [key, "TIMEOUT", "ABORTED"]).toContain(sent[key].outcome);
      }
      expect(script.writes).toEqual([...new Set(script.writes)].sort());
    });
    await fc.assert(property, { seed: 4, numRuns: 150 });
  });
});

describe("the subscription", () => {
  test("is live before the write, and serves the next command too", async () => {
    const { device, script } = setUp({ script: { subscribeMs: 100 } });
    script.onWrite = () => script.say("8207");
    const sent = [device.send("PING"), device.send("PING")].map(track);
    await pass(99);
    expect(script.writes).toEqual([]);
    await pass(1);
    expect([outcomes(sent), script.subscribes]).toEqual([[7, 7], 1]);
  });

  test("keeps a reply that arrives before the write's confirmation, and the next command still waits for that", async () => {
    const { device, script } = setUp({ script: { confirmMs: 4000 } });
    script.onWrite = () => script.say("8207");
    const sent = [device.send("PING"), device.send("PING")].map(track);
    await pass(3999);
    expect(script.writes).toEqual(["02"]);
    await pass(4001);
    expect(outcomes(sent)).toEqual([7, 7]);
  });
});

describe("a dialogue", () => {
  const unlock = async (turn) => {
    await turn.send("SET", { value: 0 });
    const { values } = await turn.send("CHALLENGE");
    await turn.send("SET", { value: values.value + 1 });
  };

  test.each([false, true])(
    "writes, awaits and writes again with nothing in between (also listened to: %s)",
    async (listened) => {
      const { device, script } = setUp({ script: { confirmMs: 5 } });
      script.onWrite = (hex) => hex === "0300" && script.say("c041");
      const heard = listened ? collect(device.listen("CHALLENGE")) : [0x41];
      const sent = [device.exclusive(unlock, { expect: ["CHALLENGE"] }), device.send("SET", { value: 0xff })].map(
        track,
      );
      await pass(100);
      expect([script.writes, outcomes(sent), heard]).toEqual([["0300", "0342", "03ff"], ["done", "done"], [0x41]]);
      expect(script.subscriptions.size).toBe(Number(listened));
    },
  );

  test("answers a greeting of several frames before queued commands, on every connection", async () => {
    const onConnect = async (turn) => {
      const [first, second] = [await turn.send("CHALLENGE"), await turn.send("CHALLENGE")];
      await turn.send("SET", { value: first.values.value + second.values.value });
    };
    const { device, script } = setUp({ onConnect });
    script.onSubscribe = () => script.say("c001", `c00${script.connects}`);
    await device.send("SET", { value: 0xaa });
    script.drop();
    await pass();
    await device.send("SET", { value: 0xbb });
    expect(script.writes).toEqual(["0302", "03aa", "0303", "03bb"]);
  });

  test("follows the file's own onConnect commands", async () => {
    const file = { onConnect: [{ command: "SET", args: { value: 1 } }] };
    const { device, script } = setUp({ file, onConnect: (turn) => turn.send("SET", { value: 2 }) });
    await device.send("SET", { value: 3 });
    expect(script.writes).toEqual(["0301", "0302", "0303"]);
  });

  test("can leave a loop, whose stop command is sent after the dialogue", async () => {
    const { device, script } = setUp();
    const live = device.listen("LIVE");
    const dialogue = track(
      device.exclusive(async (turn) => {
        for await (const _ of live) break;
        await turn.send("SET", { value: 1 });
      }),
    );
    await pass();
    script.say("8701");
    await pass();
    expect([dialogue.outcome, script.writes, script.subscriptions.size]).toEqual(["done", ["07", "0301", "08"], 0]);
  });

  test("that throws, waits for ever or sends by the device releases the queue, and its turn can no longer send", async () => {
    const { device, script } = setUp();
    let kept;
    const sent = [
      device.exclusive(async (turn) => {
        kept = turn;
        throw new Error("mine");
      }),
      device.exclusive(() => device.send("SET", { value: 2 }), { timeoutMs: 1000 }),
      device.send("SET", { value: 1 }),
    ].map(track);
    await pass(1000);
    const afterwards = track(kept.send("SET", { value: 3 }));
    await pass();
    expect([outcomes(sent, afterwards), script.writes]).toEqual([
      ["mine", "TIMEOUT", "done", "CLOSED"],
      ["0301", "0302"],
    ]);
  });
});

describe("retrying", () => {
  test("happens only when asked for, with pauses that double, and not after the device's own refusal", async () => {
    const { device, script } = setUp();
    const [startMs, timesMs] = [Date.now(), []];
    script.onWrite = (hex) => (hex === "02" ? timesMs.push(Date.now() - startMs) : script.say("e1"));
    const sent = [
      device.send("PING", {}, { timeoutMs: 100 }),
      device.send("PING", {}, { timeoutMs: 100, retries: 3, backoffMs: 50 }),
      device.send("GET", { key: 1 }, { retries: 3 }),
    ].map(track);
    await pass(10_000);
    expect([timesMs, outcomes(sent)]).toEqual([
      [0, 100, 250, 450, 750],
      ["TIMEOUT", "TIMEOUT", "DEVICE_ERROR"],
    ]);
    expect(script.writes.filter((hex) => hex === "0101")).toHaveLength(1);
  });

  test("does not happen for a lost link that cannot be reopened", async () => {
    const { device, script } = setUp({ given: true });
    script.onWrite = () => script.drop();
    const sent = track(device.send("PING", {}, { retries: 10 }));
    await pass();
    expect(sent.outcome).toBe("LINK_LOST");
  });

  test("reconnects after a lost link", async () => {
    const { device, script } = setUp();
    script.onWrite = () => (script.connects === 1 ? script.drop() : script.say("8205"));
    const sent = track(device.send("PING", {}, { retries: 1 }));
    await pass(200);
    expect(sent.outcome).toBe(5);
  });
});

describe("cancelling", () => {
  test("removes a waiting command from the queue, and leaves no listener on the signal", async () => {
    const { device, script } = setUp({ script: { confirmMs: 10 } });
    const [cancel, kept] = [new AbortController(), new AbortController().signal];
    const sent = [kept, cancel.signal, kept].map((signal, value) => track(device.send("SET", { value }, { signal })));
    cancel.abort();
    await pass();
    expect(outcomes(sent)).toEqual(["pending", "ABORTED", "pending"]);
    // One listener for each command would trigger Node's leak warning in any long batch.
    expect(getEventListeners(kept, "abort")).toHaveLength(1);
    await pass(20);
    expect([script.writes, getEventListeners(kept, "abort")]).toEqual([["0300", "0302"], []]);
  });

  test("rejects a running command at once, and its reply is discarded", async () => {
    const { device, script } = setUp();
    const cancel = new AbortController();
    const sent = [
      device.send("PING", {}, { signal: cancel.signal }),
      device.send("SET", { value: 1 }),
      device.send("PING", {}, { timeoutMs: 100 }),
    ].map(track);
    await pass(10);
    cancel.abort();
    await pass(500);
    expect([outcomes(sent), script.writes]).toEqual([
      ["ABORTED", "done", "pending"],
      ["02", "0301"],
    ]);
    script.say("8201");
    await pass();
    script.say("8202");
    await pass();
    expect(sent[2].outcome).toBe(2);
  });

  test.each([0, 10])(
    "holds the next command for the file's timeout, not the caller's (write: %s ms)",
    async (confirmMs) => {
      const { device, script } = setUp({ script: { confirmMs } });
      const cancel = new AbortController();
      track(device.send("PING", {}, { timeoutMs: 600_000, signal: cancel.signal }));
      track(device.send("PING"));
      await pass();
      cancel.abort();
      await pass(confirmMs + 2999);
      expect(script.writes).toEqual(["02"]);
      await pass(1);
      expect(script.writes).toEqual(["02", "02"]);
      await pass(confirmMs);
    },
  );

  test("never leaves half a request, and writes no other request between its pieces", async () => {
    const { device, script } = setUp({ script: { confirmMs: 10 } });
    const cancel = new AbortController();
    const blob = track(device.send("BLOB", { data: "112233445566778899" }, { signal: cancel.signal }));
    track(device.send("SET", { value: 1 }));
    await pass(5);
    cancel.abort();
    await pass();
    expect([blob.outcome, script.writes]).toEqual(["ABORTED", ["04112233"]]);
    await pass(100);
    expect(script.writes).toEqual(["04112233", "44556677", "8899", "0301"]);
  });

  test("cuts short a pause between attempts", async () => {
    const { device } = setUp();
    const cancel = new AbortController();
    const sent = track(device.send("PING", {}, { signal: cancel.signal, retries: 1, backoffMs: 20_000 }));
    await pass(4000);
    cancel.abort();
    await pass();
    expect(sent.outcome).toBe("ABORTED");
  });
});

describe("a queue that pauses on failure", () => {
  async function stopped() {
    const { device, script } = setUp({ onFailure: "pause" });
    const sent = [device.send("PING"), device.send("SET", { value: 1 }), device.send("SET", { value: 2 })].map(track);
    await pass(600_000);
    expect([device.queue.paused, device.queue.length, script.writes]).toEqual([true, 2, ["02"]]);
    return { device, script, sent };
  }

  test("keeps the rest, even over a lost link, and is resumed", async () => {
    const { device, script, sent } = await stopped();
    script.drop();
    await pass();
    device.queue.resume();
    await pass();
    expect([outcomes(sent), script.writes]).toEqual([
      ["TIMEOUT", "done", "done"],
      ["02", "0301", "0302"],
    ]);
  });

  test("is cleared", async () => {
    const { device, script, sent } = await stopped();
    device.queue.clear();
    await device.send("SET", { value: 3 });
    expect([outcomes(sent), script.writes]).toEqual([
      ["TIMEOUT", "ABORTED", "ABORTED"],
      ["02", "0303"],
    ]);
  });
});

describe("the end of the link", () => {
  test("fails everything in flight at once, and the next command reconnects", async () => {
    const { device, script } = setUp({ reconnect: false });
    const heard = collect(device.listen("SAMPLE"));
    const sent = [device.send("PING"), device.exclusive(async () => {}), device.send("SET", { value: 1 })].map(track);
    await pass(10);
    script.drop();
    await pass();
    expect([outcomes(sent), heard]).toEqual([["LINK_LOST", "LINK_LOST", "LINK_LOST"], ["LINK_LOST"]]);
    expect([(await device.send("LEVEL")).values, script.connects]).toEqual([{ value: 50 }, 2]);
  });

  test("is final for a link that was given", async () => {
    const { device, script } = setUp({ given: true });
    await pass();
    script.drop();
    await pass();
    await expect(device.send("PING")).rejects.toMatchObject({
      code: "LINK_LOST",
      message: expect.stringContaining("out of range"),
    });
  });

  test.each([false, true])(
    "by closing fails commands, stops reports, and closes only its own link (given: %s)",
    async (given) => {
      const { device, script, problems } = setUp({ given });
      const heard = collect(device.listen("LIVE"));
      const sent = [device.exclusive((turn) => turn.send("PING", {}, { retries: 5 })), device.send("PING")].map(track);
      await pass(10);
      await device[Symbol.asyncDispose]();
      expect([outcomes(sent), heard, script.writes]).toEqual([["CLOSED", "CLOSED"], ["end"], ["07", "02", "08"]]);
      expect([script.closes, script.subscriptions.size, problems]).toEqual([given ? 0 : 1, 0, []]);
      await expect(device.send("PING")).rejects.toMatchObject({ code: "CLOSED" });
    },
  );

  test("by closing does not wait for ever on a device that cannot be told to stop", async () => {
    const { device, script } = setUp();
    device.listen("LIVE");
    await pass();
    script.subscribeMs = 20_000;
    device.listen("SAMPLE");
    await pass();
    const closing = track(device.close());
    await pass(5000);
    expect([closing.outcome, script.closes]).toEqual(["done", 1]);
    await pass(20_000);
  });

  test("by closing in the middle of connecting closes the link that comes too late", async () => {
    const { device, script } = setUp();
    const { open } = script;
    script.open = () => new Promise((resolve) => setTimeout(() => resolve(open()), 100));
    const sent = track(device.send("PING"));
    await pass(50);
    await device.close();
    await pass(50);
    expect([sent.outcome, script.closes, script.writes]).toEqual(["CLOSED", 1, []]);
  });
});

test.each([
  [false, Uint8Array.of(0x89, 42)],
  [true, undefined],
])("an unmatched frame's bytes are in its error unless they could be secret (secret: %s)", async (secret, actual) => {
  const payloads = [{ const: "89" }, { name: "pin", type: "UINT8", secret }];
  const commands = [
    { identifier: "PIN", request: { payloads: [{ const: "09" }] }, response: { payloads } },
    { identifier: "READ", response: { characteristic: "fff4", read: true, payloads } },
  ];
  const problems = [];
  const { device, script } = setUp({ file: { commands }, onProblem: (problem) => problems.push(problem) });
  const [, read] = [track(device.send("PIN")), track(device.send("READ"))];
  await pass(3000);
  script.say("892a");
  await pass();
  expect(problems.map((problem) => [problem.code, problem.actual])).toEqual([["UNMATCHED_FRAME", actual]]);
  expect([read.outcome, read.error.actual]).toEqual(["UNMATCHED_FRAME", actual && Uint8Array.of(50)]);
});
