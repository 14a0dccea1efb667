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

function demand(holds: boolean, otherwise: string): void {
  if (!holds) throw new StepwireError("CONTRACT_BROKEN", otherwise);
}

async function rejects(call: () => Promise<unknown>): Promise<boolean> {
  // A call that throws instead of rejecting fails the check, as it should.
  return call().then(
    () => false,
    () => true,
  );
}

/** A subscriber, and all that it has heard as hex. */
interface Ear {
  readonly packets: string[];
  leave(): Promise<void>;
  /** Waits for as many bytes as these, and demands that they are these. */
  hears(hex: string): Promise<void>;
}

/** A fixture, with the steps that the checks are made of. */
class Trial {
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

  async listen(): Promise<Ear> {
    const packets: string[] = [];
    const leave = await this.link.subscribe(this.fixture.hearOn, (bytes) => packets.push(toHex(bytes)), {});
    const hears = async (hex: string): Promise<void> => {
      while (packets.join("").length < hex.length) await sleep(POLL_MS, this.signal);
      demand(packets.join("") === hex, `a subscriber heard ${packets.join(" ")}, not ${hex}`);
    };
    return { packets, leave, hears };
  }

  async demandAllRefused(when: string, options: { signal?: AbortSignal } = {}): Promise<void> {
    const { link, writeTo, hearOn, readFrom = hearOn } = this.fixture;
    demand(
      await rejects(() => link.write(writeTo, Uint8Array.of(9), { withResponse: true, ...options })),
      `a write succeeded ${when}`,
    );
    demand(await rejects(() => link.read(readFrom, options)), `a read succeeded ${when}`);
    demand(await rejects(() => link.subscribe(hearOn, () => {}, options)), `subscribing succeeded ${when}`);
  }
}

const CHECKS: Readonly<Record<string, (trial: Trial) => Promise<void>>> = {
  "a subscription is live once it resolves": async (trial) => {
    const ear = await trial.listen();
    await trial.say(Uint8Array.of(0, 1, 0xfe, 0xff));
    await ear.hears("0001feff");
  },

  "writes of both types arrive once each, in order, and packets keep their bounds": async (trial) => {
    const ear = await trial.listen();
    const sent = Array.from({ length: 40 }, (_, index) => new Uint8Array(1 + (index % 7)).fill(index));
    for (const [index, bytes] of sent.entries()) await trial.say(bytes, index % 4 === 0);
    await ear.hears(sent.map((bytes) => toHex(bytes)).join(""));
    const isStream = trial.link.stream ?? trial.fixture.hearOn.kind === "tcp";
    demand(isStream || ear.packets.length === sent.length, "packets were split or joined, and `stream` is not true");
  },

  "a packet of maxWriteBytes arrives whole, from a view into a larger buffer": async (trial) => {
    const { maxWriteBytes } = trial.link;
    demand(Number.isInteger(maxWriteBytes) && maxWriteBytes > 0, `maxWriteBytes is ${maxWriteBytes}`);
    const ear = await trial.listen();
    const bytes = Uint8Array.from({ length: 3 + Math.min(maxWriteBytes, 1024) }, (_, index) => index).subarray(3);
    await trial.say(bytes, false);
    await ear.hears(toHex(bytes));
  },

  "a BLE write with response can be longer than a packet": async (trial) => {
    if (trial.fixture.writeTo.kind !== "ble") return;
    const bytes = new Uint8Array(Math.min(trial.link.maxWriteBytes + 1, LONG_WRITE_BYTES_MAX));
    demand(!(await rejects(() => trial.say(bytes))), `a write of ${bytes.length} bytes was refused`);
  },

  "subscribers come and go without disturbing each other": async (trial) => {
    const [first, second] = [await trial.listen(), await trial.listen()];
    await trial.say(Uint8Array.of(1));
    await Promise.all([first.hears("01"), second.hears("01")]);
    await first.leave();
    await first.leave();
    await trial.say(Uint8Array.of(2));
    await second.hears("0102");
    await first.hears("01");
    await second.leave();
    const third = await trial.listen();
    await trial.say(Uint8Array.of(3));
    await third.hears("03");
    await second.hears("0102");
  },

  "a read gives the value and is no notification, or is refused": async (trial) => {
    const { link, readFrom, hearOn } = trial.fixture;
    if (readFrom === undefined) return demand(await rejects(() => link.read(hearOn, {})), "a read succeeded");
    const ear = await trial.listen();
    await trial.say(Uint8Array.of(7, 8));
    await ear.hears("0708");
    const values = await Promise.all([link.read(readFrom, {}), link.read(readFrom, {})]);
    for (const value of values) demand(toHex(value) === "0708", `a read gave ${toHex(value)}, not 0708`);
    await trial.say(Uint8Array.of(9));
    await ear.hears("070809");
  },

  "a call whose signal is already aborted does nothing": async (trial) => {
    const ear = await trial.listen();
    await trial.demandAllRefused("with an aborted signal", { signal: AbortSignal.abort() });
    await trial.say(Uint8Array.of(1));
    await ear.hears("01");
  },

  "closing resolves `closed` with no reason, and can be repeated": async (trial) => {
    const ear = await trial.listen();
    await trial.link.close();
    demand((await trial.link.closed) === undefined, "`closed` gave a reason");
    await trial.demandAllRefused("after close");
    await ear.leave();
    await trial.link.close();
  },

  "a lost link resolves `closed` with the reason, and leaves no call hanging": async (trial) => {
    if (trial.fixture.drop === undefined) return;
    const ear = await trial.listen();
    await trial.say(Uint8Array.of(1));
    await ear.hears("01");
    const inFlight = Promise.allSettled([trial.say(Uint8Array.of(2)), trial.say(Uint8Array.of(3))]);
    await trial.fixture.drop();
    demand((await trial.link.closed) instanceof Error, "`closed` gave no Error");
    await inFlight;
    await trial.demandAllRefused("after the link was lost");
    await ear.leave();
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
      await withDeadline(deadline, (signal) => check(new Trial(fixture, signal)));
    } catch (cause) {
      throw new StepwireError("CONTRACT_BROKEN", `${name}: ${(cause as Error).message}`, { cause });
    } finally {
      await withDeadline(deadline, () => fixture.link.close());
    }
  },
}));
