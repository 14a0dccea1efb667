// The files in a zip. Their names are only ever shown and matched, never used as paths.

import { crc32 } from "node:zlib";
import { type Entry, openPromise, type ZipFile } from "yauzl";
import { decodeText, StepwireError } from "../../common/index.js";
import type { Bytes } from "../text/decode.js";
import type { Place } from "./export-file.js";
import { badImport, UNZIPPED_GB_MAX } from "./options.js";

const ENTRIES_MAX = 200_000;
/** Apple's XML, which packs best, shrinks about thirty times. Nothing but a run of one byte comes near a thousand. */
const RATIO_MAX = 500;
const RATIO_FREE_BYTES = 100e6;

/** How far all the archives of one import may expand, together. */
export class Expansion {
  #grownBytes = 0;

  constructor(private readonly givenGb: number | undefined) {}

  /** Throws if these sizes are past a limit. */
  check(name: string, packedBytes: number, bytes: number): void {
    const limitGb = this.givenGb ?? UNZIPPED_GB_MAX;
    const refuse = (limit: string): never => {
      const message = `${name} expands past the limit of ${limit}. If you trust it, give --max-unzipped with enough GB.`;
      throw new StepwireError("LIMIT_EXCEEDED", message);
    };
    if (this.#grownBytes + bytes - packedBytes > limitGb * 1e9) refuse(`${limitGb} GB`);
    if (this.givenGb === undefined && bytes > Math.max(RATIO_FREE_BYTES, RATIO_MAX * packedBytes)) {
      refuse(`${RATIO_MAX} times its size`);
    }
  }

  add(name: string, packedBytes: number, bytes: number): void {
    this.check(name, packedBytes, bytes);
    this.#grownBytes += Math.max(0, bytes - packedBytes);
  }
}

export function damagedArchive(name: string, cause: unknown): StepwireError {
  if (cause instanceof StepwireError) return cause;
  const reason = cause instanceof Error ? cause.message.replace(/\.(\s.*)?$/, "") : cause;
  return badImport(name, `the archive is damaged or cut short (${reason}). Download it again.`, cause);
}

/** yauzl stops an entry that outgrows the size it declared, and leaves the checksum to us. */
async function* bytesOf(zip: ZipFile, entry: Entry, name: string): Bytes {
  if (!entry.canDecodeFileData()) {
    throw badImport(name, `it ${entry.isEncrypted() ? "has a password" : "is packed in a rare way"}. Unzip it first.`);
  }
  try {
    let checksum = 0;
    for await (const chunk of await zip.openReadStreamPromise(entry)) {
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
    if (checksum !== entry.crc32) throw new Error("its checksum is wrong");
  } catch (cause) {
    throw damagedArchive(name, cause);
  }
}

async function listing(zip: ZipFile, name: string, expansion: Expansion): Promise<Place[]> {
  if (zip.entryCount > ENTRIES_MAX) {
    throw new StepwireError(
      "LIMIT_EXCEEDED",
      `${name} holds more than ${ENTRIES_MAX} files. Unzip the part with steps.`,
    );
  }
  const places: Place[] = [];
  for await (const entry of zip.eachEntry()) {
    const inner = `${name}/${decodeText(entry.fileNameRaw).replaceAll("\\", "/")}`;
    if (inner.endsWith("/")) continue;
    const bytes = (): Bytes => bytesOf(zip, entry, inner);
    places.push({ name: inner, named: false, path: undefined, sizeBytes: entry.uncompressedSize, bytes });
  }
  expansion.add(
    name,
    zip.fileSize,
    places.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0),
  );
  return places;
}

/** The sizes are checked before anything is unpacked. */
export async function withZip(
  path: string,
  name: string,
  expansion: Expansion,
  work: (places: readonly Place[]) => Promise<void>,
): Promise<void> {
  const damaged = (cause: unknown): never => {
    throw damagedArchive(name, cause);
  };
  const zip = await openPromise(path, { autoClose: false, decodeStrings: false }).catch(damaged);
  try {
    await work(await listing(zip, name, expansion).catch(damaged));
  } finally {
    zip.close();
  }
}
