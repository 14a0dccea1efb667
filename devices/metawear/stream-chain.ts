// The processors that a stream makes for itself: one to thin, one to pack and one to count, as it needs them.

import type { Board } from "./board.js";
import { decoderOf } from "./decode.js";
import { moduleOf } from "./info.js";
import { SCALAR_BYTES_MAX } from "./onboard/codes.js";
import { accounterConfig, packerConfig, timeConfig } from "./onboard/config.js";
import { processorRemoval } from "./onboard/parts.js";
import { prefixBytes } from "./onboard/shape.js";
import { Module, ProcessorRegister } from "./registers.js";
import type { Session } from "./session.js";
import { descriptorOf, type Signal, type Source } from "./signals.js";
import type { Tap } from "./stream.js";

/** A processor's packet has a byte less of room than a sensor's, and so none for a third sample. */
export const SAMPLES_PER_CHAINED_PACK = 2;

export interface Chain {
  /** 0 for no thinning. */
  readonly thinMs: number;
  readonly packed: boolean;
  readonly counted: boolean;
}

export function requireChain({ info }: Board, { name, source }: Signal, { thinMs, packed, counted }: Chain): void {
  if (thinMs > 0) moduleOf(info, Module.Processors, `thinning ${name}`, source.length > SCALAR_BYTES_MAX ? 1 : 0);
  if (counted || packed) moduleOf(info, Module.Processors, counted ? "counting loss" : `packing a thinned ${name}`, 2);
}

/** If it fails, it removes what it has made. */
export async function openChain(
  board: Board,
  session: Session,
  signal: Signal,
  chain: Chain,
  cancel: AbortSignal,
): Promise<Tap> {
  const { boots, streamProcessors } = board;
  const ids: number[] = [];
  const close = async (): Promise<void> => {
    // After a reset these ids are free, or somebody else's.
    if (board.boots !== boots) return;
    await board.undo(ids.toReversed().map(processorRemoval));
    for (const id of ids) streamProcessors.delete(id);
  };
  let source: Source = signal.source;
  const append = async (purpose: string, config: number[], length: number): Promise<void> => {
    const packet = [Module.Processors, ProcessorRegister.Create, ...descriptorOf(source), ...config];
    const what = `Making a processor to ${purpose} ${signal.name}`;
    const id = await session.create([packet], { what, signal: cancel, remove: processorRemoval });
    ids.push(id);
    streamProcessors.add(id);
    source = { module: Module.Processors, register: ProcessorRegister.Data, index: id, offset: 0, length };
  };
  const { length } = source;
  const samples = chain.packed ? SAMPLES_PER_CHAINED_PACK : 1;
  const countBytes = chain.counted ? prefixBytes(samples * length) : 0;
  try {
    if (chain.thinMs > 0) await append("thin", timeConfig(board.info, length, chain.thinMs), length);
    if (chain.packed) await append("pack", packerConfig(length, samples), samples * length);
    if (chain.counted) await append("count", accounterConfig(source.length), countBytes + source.length);
  } catch (error) {
    await close();
    throw error;
  }
  const countOf = decoderOf(chain.counted ? [{ name: "count", bytes: countBytes, kind: "unsigned", scale: 1 }] : []);
  const decoders = Array.from({ length: samples }, (_, at) => decoderOf(signal.fields, countBytes + at * length));
  return {
    address: source,
    countBits: chain.counted ? 8 * countBytes : undefined,
    decode: (payload) => decoders.map((decode) => Object.assign(decode(payload), countOf(payload))),
    close,
  };
}
