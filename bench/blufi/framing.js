// Both contenders make the same frames, check the length, sequence, CRC and total of each, and give the caller copies.

import { deepStrictEqual } from "node:assert";
import { FrameFlag, Receiver, Sender, Strictness, Type } from "../../dist/devices/blufi/internal.js";
import { PlainReceiver, PlainSender } from "../../test/blufi/plain-frames.js";
import { printTable, timesAsFast } from "../support/table.js";
import { raceInPairs } from "../support/timing.js";

const CASES = [
  [8, 23],
  [14, 23],
  [32, 23],
  [64, 128],
  [775, 23],
  [775, 247],
  [65_535, 23],
  [65_535, 517],
];

/** Enough messages for the sequence numbers to wrap, so that the same messages can be received repeatedly. */
function cycleOf(payload, limitBytes) {
  const sender = new PlainSender();
  const messages = [];
  do messages.push(sender.frames(Type.customData, payload, FrameFlag.Crc, limitBytes));
  while (sender.sequence !== 0);
  return messages;
}

function cutting(payload, limitBytes) {
  const [ours, plain] = [new Sender(), new PlainSender()];
  deepStrictEqual(...[ours, plain].map((each) => each.frames(Type.customData, payload, FrameFlag.Crc, limitBytes)));
  return raceInPairs({
    ours(repeats) {
      let frames;
      for (let count = 0; count < repeats; count++)
        frames = ours.frames(Type.customData, payload, FrameFlag.Crc, limitBytes);
      return frames;
    },
    plain(repeats) {
      let frames;
      for (let count = 0; count < repeats; count++)
        frames = plain.frames(Type.customData, payload, FrameFlag.Crc, limitBytes);
      return frames;
    },
  });
}

function joining(payload, limitBytes) {
  const messages = cycleOf(payload, limitBytes);
  const [ours, plain] = [new Receiver(Strictness.Client), new PlainReceiver()];
  let [oursAt, plainAt] = [0, 0];
  const contenders = {
    ours(repeats) {
      let message;
      for (let count = 0; count < repeats; count++) {
        for (const frame of messages[oursAt++ % messages.length]) message = ours.take(frame);
      }
      return message;
    },
    plain(repeats) {
      let message;
      for (let count = 0; count < repeats; count++) {
        for (const frame of messages[plainAt++ % messages.length]) message = plain.take(frame);
      }
      return message;
    },
  };
  const times = raceInPairs(contenders);
  for (const run of Object.values(contenders)) deepStrictEqual(run(1), { type: Type.customData, payload });
  return times;
}

export function framing() {
  const rows = CASES.map(([size, mtu]) => {
    const payload = Uint8Array.from({ length: size }, (_, index) => (index * 167) >> 1);
    const cells = [cutting, joining].flatMap((measure) => {
      const { ours, plain } = measure(payload, mtu - 3);
      return [ours, plain, timesAsFast(ours, plain)];
    });
    return [`${size.toLocaleString("en-US")} bytes at MTU ${mtu}`, ...cells];
  });
  printTable("Nanoseconds a message, with CRC", [
    ["Message", "fragmenting", "plain JS", "ratio", "reassembling", "plain JS", "ratio"],
    ...rows,
  ]);
}
