// A simulated board that has been left logging samples which carry their own numbers.

import { expect } from "vitest";
import { Module } from "../../../dist/devices/metawear/internal.js";
import { Log } from "../../../dist/simulators/devices/internal.js";
import { boardRig, virtualClock } from "./board-rig.js";

export const COUNTS_PER_G = 4096;

/** A sample takes three entries and a page holds seven, so most pages end in the middle of one. */
export async function loggingRig(
  clock,
  { signals = ["acc", "gyro.z"], forMs = 125, pageEntries = 7, overwrite, revision } = {},
) {
  const startMs = Date.now();
  const motion = (timeMs) => {
    const number = Math.round((timeMs - startMs) / 10);
    return { acc: [number, -number, number].map((counts) => counts / COUNTS_PER_G), gyro: [0, 0, number / 16.4] };
  };
  const rig = boardRig(clock, { motion });
  if (revision !== undefined) {
    const { firmware } = rig.sim;
    const moduleInfo = new Map(firmware.variant.moduleInfo);
    moduleInfo.set(Module.Logging, moduleInfo.get(Module.Logging).with(1, revision));
    firmware.variant = { ...firmware.variant, moduleInfo };
    firmware.install({ [Module.Logging]: new Log(firmware) });
  }
  rig.module("Logging").pageEntries = pageEntries;
  const board = await rig.connect();
  const started = await board.log.start(signals, { overwrite });
  await board.close();
  await clock.advance(forMs);
  return Object.assign(rig, { started, startMs });
}

/** Keeps pages as a database would, the checkpoint as JSON. */
export class PageStore {
  samples = [];
  strays = [];
  #json;

  constructor(checkpoint) {
    this.#json = JSON.stringify(checkpoint);
  }

  get options() {
    const store = ({ samples, strays, checkpoint }) => {
      this.samples.push(...samples);
      this.strays.push(...strays);
      this.#json = JSON.stringify(checkpoint);
    };
    return { store, checkpoint: this.#json && JSON.parse(this.#json) };
  }

  /** The numbers of the accelerometer's samples. It checks that all chunks of a sample have the same number. */
  get numbers() {
    return this.of("acc").map(({ values: { x, y, z } }) => {
      expect([y, z]).toEqual([-x, x]);
      return x * COUNTS_PER_G;
    });
  }

  of(name) {
    return this.samples.filter(({ signal }) => signal === name);
  }
}

export function expectWhole(saved, count, where) {
  const numbers = Array.from({ length: count }, (_, index) => index + 1);
  const turns = saved.of("gyro.z").map(({ values }) => Math.round(values.value * 16.4));
  expect([saved.numbers, turns, saved.strays], where).toEqual([numbers, numbers, []]);
}

/** Loses the link at every `stride`th packet of a download, in either direction, and checks the next download. */
export async function cutDownloads(stride) {
  const clock = virtualClock();
  const cuts = { all: 0, unconfirmed: 0, midSample: 0 };
  for (let cut = 1, wasCut = true; wasCut; cut += stride) {
    const rig = await loggingRig(clock);
    const board = await rig.connect();
    const saved = new PageStore();
    let passed = 0;
    let last;
    rig.onWrite = rig.onPacket = (hex) => {
      // These packets repeat for every slot, and would make up most of the cuts.
      if (/^0[9b]82|^0906|^0[ac]0[45]/.test(hex) || ++passed !== cut) return undefined;
      last = hex;
      return "cut";
    };
    const outcome = await clock.until(board.log.download(saved.options)).catch((error) => error);
    wasCut = last !== undefined;
    if (!wasCut) continue;
    expect(outcome.code, `cut ${cut} at ${last}`).toBe("LINK_LOST");
    cuts.all++;
    cuts.unconfirmed += Number(last === "0b0e");
    cuts.midSample += Number(Boolean(saved.options.checkpoint?.waiting));
    await clock.until((await rig.connect()).log.download(saved.options));
    expectWhole(saved, 12, `cut ${cut} at ${last}`);
    expect([rig.sim.running, rig.module("Logging").isBlank], `cut ${cut}`).toEqual([[], true]);
  }
  return cuts;
}
