// What every Link must do, as checks that any test runner can run.

import { StepwireError, sleep, toHex, withDeadline } from "../../common/index.js";
import type { Link } from "../../devices/index.js";
import { LONG_WRITE_BYTES_MAX } from "../../devices/internal.js";
import type { Channel } from "../../language/index.js";

const CHECK_TIMEOUT_MS = 60_000;
const POLL_MS = 2;

/** A new link to a device that echoes: whatever is written to `writeTo` comes back on `hearOn`. */
export interface LinkFixture {
  readonly link: Link;
  readonly writeTo: Channel;
  readonly hearOn: Channel;
  /** Where the last bytes written can be read. Without it, reads must be refused. */
  readonly readFrom?: Channel | undefined;
  /** For a link that cannot write: makes the device send these bytes. */
  say?(bytes: Uint8Array): Promise<void>;
  /** Ends the connection from the device's side. Leave it out where there is no connection to lose. */
  drop?(): unknown;
}

export interface LinkCheck {
  readonly name: string;
  /** Rejects with `CONTRACT_BROKEN` if the link fails. It closes the link. */
  run(fixture: LinkFixture): Promise<void>;
}

function assert(condition: boolean, message: string): void {
  if (!condition) throw new StepwireError("CONTRACT_BROKEN", message);
}

async function rejects(call: () => Promise<unknown>): Promise<boolean> {
  // A call that throws instead of rejecting fails the check, as it should.
  return call().then(
    () => false,
    () => true,
  );
}

/** A subscription, and every packet that it has received, as hex. */
interface Subscriber {
  readonly packets: string[];
  unsubscribe(): Promise<void>;
  /** Waits until this many bytes have arrived in all, and asserts that they are these bytes. */
  expect(hex: string): Promise<void>;
}

/** A fixture, with the steps that the checks are made of. */
class Harness {
  readonly link: Link;

  constructor(
    readonly fixture: LinkFixture,
    private readonly signal: AbortSignal,
  ) {
    this.link = fixture.link;
  }

  say(bytes: Uint8Array, withResponse = true): Promise<void> {
    return this.fixture.say?.(bytes) ?? this.link.write(this.fixture.writeTo, bytes, { withResponse });
  }

  async listen(): Promise<Subscriber> {
    const packets: string[] = [];
    const unsubscribe = await this.link.subscribe(this.fixture.hearOn, (bytes) => packets.push(toHex(bytes)), {});
    const expect = async (hex: string): Promise<void> => {
      while (packets.join("").length < hex.length) await sleep(POLL_MS, this.signal);
      assert(packets.join("") === hex, `a subscriber received ${packets.join(" ")}, not ${hex}`);
    };
    return { packets, unsubscribe, expect };
  }

  async assertAllRefused(when: string, options: { signal?: AbortSignal } = {}): Promise<void> {
    const { link, writeTo, hearOn, readFrom = hearOn } = this.fixture;
    assert(
      await rejects(() => link.write(writeTo, Uint8Array.of(9), { withResponse: true, ...options })),
      `a write succeeded ${when}`,
    );
    assert(await rejects(() => link.read(readFrom, options)), `a read succeeded ${when}`);
    assert(await rejects(() => link.subscribe(hearOn, () => {}, options)), `subscribing succeeded ${when}`);
  }
}

const CHECKS: Readonly<Record<string, (harness: Harness) => Promise<void>>> = {
  "a subscription is live once it resolves": async (harness) => {
    const subscriber = await harness.listen();
    await harness.say(Uint8Array.of(0, 1, 0xfe, 0xff));
    await subscriber.expect("0001feff");
  },

  "writes of both types arrive once each, in order, and packets keep their bounds": async (harness) => {
    const subscriber = await harness.listen();
    const sent = Array.from({ length: 40 }, (_, index) => new Uint8Array(1 + (index % 7)).fill(index));
    for (const [index, bytes] of sent.entries()) await harness.say(bytes, index % 4 === 0);
    await subscriber.expect(sent.map((bytes) => toHex(bytes)).join(""));
    const isStream = harness.link.stream ?? harness.fixture.hearOn.kind === "tcp";
    assert(
      isStream || subscriber.packets.length === sent.length,
      "packets were split or joined, and `stream` is not true",
    );
  },

  "a packet of maxWriteBytes arrives whole, from a view into a larger buffer": async (harness) => {
    const { maxWriteBytes } = harness.link;
    assert(Number.isInteger(maxWriteBytes) && maxWriteBytes > 0, `maxWriteBytes is ${maxWriteBytes}`);
    const subscriber = await harness.listen();
    const bytes = Uint8Array.from({ length: 3 + Math.min(maxWriteBytes, 1024) }, (_, index) => index).subarray(3);
    await harness.say(bytes, false);
    await subscriber.expect(toHex(bytes));
  },

  "a BLE write with response can be longer than a packet": async (harness) => {
    if (harness.fixture.writeTo.kind !== "ble") return;
    const bytes = new Uint8Array(Math.min(harness.link.maxWriteBytes + 1, LONG_WRITE_BYTES_MAX));
    assert(!(await rejects(() => harness.say(bytes))), `a write of ${bytes.length} bytes was refused`);
  },

  "subscribers come and go without disturbing each other": async (harness) => {
    const [first, second] = [await harness.listen(), await harness.listen()];
    await harness.say(Uint8Array.of(1));
    await Promise.all([first.expect("01"), second.expect("01")]);
    await first.unsubscribe();
    await first.unsubscribe();
    await harness.say(Uint8Array.of(2));
    await second.expect("0102");
    await first.expect("01");
    await second.unsubscribe();
    const third = await harness.listen();
    await harness.say(Uint8Array.of(3));
    await third.expect("03");
    await second.expect("0102");
  },

  "a read gives the value and is no notification, or is refused": async (harness) => {
    const { link, readFrom, hearOn } = harness.fixture;
    if (readFrom === undefined) return assert(await rejects(() => link.read(hearOn, {})), "a read succeeded");
    const subscriber = await harness.listen();
    await harness.say(Uint8Array.of(7, 8));
    await subscriber.expect("0708");
    const values = await Promise.all([link.read(readFrom, {}), link.read(readFrom, {})]);
    for (const value of values) assert(toHex(value) === "0708", `a read gave ${toHex(value)}, not 0708`);
    await harness.say(Uint8Array.of(9));
    await subscriber.expect("070809");
  },

  "a call whose signal is already aborted does nothing": async (harness) => {
    const subscriber = await harness.listen();
    await harness.assertAllRefused("with an aborted signal", { signal: AbortSignal.abort() });
    await harness.say(Uint8Array.of(1));
    await subscriber.expect("01");
  },

  "closing resolves `closed` with no reason, and can be repeated": async (harness) => {
    const subscriber = await harness.listen();
    await harness.link.close();
    assert((await harness.link.closed) === undefined, "`closed` gave a reason");
    await harness.assertAllRefused("after close");
    await subscriber.unsubscribe();
    await harness.link.close();
  },

  "a lost link resolves `closed` with the reason, and leaves no call hanging": async (harness) => {
    if (harness.fixture.drop === undefined) return;
    const subscriber = await harness.listen();
    await harness.say(Uint8Array.of(1));
    await subscriber.expect("01");
    const inFlight = Promise.allSettled([harness.say(Uint8Array.of(2)), harness.say(Uint8Array.of(3))]);
    await harness.fixture.drop();
    assert((await harness.link.closed) instanceof Error, "`closed` gave no Error");
    await inFlight;
    await harness.assertAllRefused("after the link was lost");
    await subscriber.unsubscribe();
  },
};

/**
 * The checks that every link of this package passes. Give each a new fixture.
 *
 * @example
 * for (const { name, run } of linkContract) test(name, async () => run(await openFixture()));
 */
export const linkContract: readonly LinkCheck[] = Object.entries(CHECKS).map(([name, check]) => ({
  name,
  run: async (fixture) => {
    const deadline = { what: "The check", timeoutMs: CHECK_TIMEOUT_MS };
    try {
      await withDeadline(deadline, (signal) => check(new Harness(fixture, signal)));
    } catch (cause) {
      throw new StepwireError("CONTRACT_BROKEN", `${name}: ${(cause as Error).message}`, { cause });
    } finally {
      await withDeadline(deadline, () => fixture.link.close());
    }
  },
}));
