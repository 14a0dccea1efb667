// Reads the files in a zip. Their names are only ever shown and matched, never used as paths.

import { crc32 } from "node:zlib";
import { type Entry, openPromise, type ZipFile } from "yauzl";
import { StepwireError } from "../../common/index.js";
import type { Bytes } from "../tables/index.js";
import type { FileLocation } from "./export-file.js";
import { badImport, UNZIPPED_GB_MAX } from "./options.js";

const ENTRIES_MAX = 200_000;
/**
 * Apple's XML, which compresses best, shrinks about thirty times. Only a run of one repeated byte nears
 * 1,000 times.
 */
const RATIO_MAX = 500;
const RATIO_FREE_BYTES = 100e6;

/** How far all the archives of one import may expand, together. */
export class UnpackLimit {
  #grownBytes = 0;

  constructor(private readonly givenGb: number | undefined) {}

  /** Throws if these sizes are past a limit. */
  check(name: string, packedBytes: number, bytes: number): void {
    const limitGb = this.givenGb ?? UNZIPPED_GB_MAX;
    const fail = (limit: string): never => {
      const message = `${name} expands past the limit of ${limit}. If you trust it, give --max-unzipped with enough GB.`;
      throw new StepwireError("LIMIT_EXCEEDED", message);
    };
    if (this.#grownBytes + bytes - packedBytes > limitGb * 1e9) fail(`${limitGb} GB`);
    if (this.givenGb === undefined && bytes > Math.max(RATIO_FREE_BYTES, RATIO_MAX * packedBytes)) {
      fail(`${RATIO_MAX} times its size`);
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

/** yauzl stops an entry that grows past its declared size, but does not check the checksum. */
async function* bytesOf(zip: ZipFile, entry: Entry, name: string): Bytes {
  if (!entry.canDecodeFileData()) {
    throw badImport(
      name,
      `it ${entry.isEncrypted() ? "has a password" : "uses an unsupported compression method"}. Unzip it first.`,
    );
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

async function listing(zip: ZipFile, name: string, limit: UnpackLimit): Promise<FileLocation[]> {
  if (zip.entryCount > ENTRIES_MAX) {
    const message = `${name} holds more than ${ENTRIES_MAX} files. Unzip the part with steps.`;
    throw new StepwireError("LIMIT_EXCEEDED", message);
  }
  const files: FileLocation[] = [];
  for await (const entry of zip.eachEntry()) {
    // Many programs write names in UTF-8 without setting the flag that says so.
    const inner = `${name}/${entry.fileNameRaw.toString().replaceAll("\\", "/")}`;
    if (inner.endsWith("/")) continue;
    const bytes = (): Bytes => bytesOf(zip, entry, inner);
    files.push({ name: inner, named: false, path: undefined, sizeBytes: entry.uncompressedSize, bytes });
  }
  const unpackedBytes = files.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
  limit.add(name, zip.fileSize, unpackedBytes);
  return files;
}

/** The sizes are checked before anything is unpacked. */
export async function withZip(
  path: string,
  name: string,
  limit: UnpackLimit,
  work: (files: readonly FileLocation[]) => Promise<void>,
): Promise<void> {
  const damaged = (cause: unknown): never => {
    throw damagedArchive(name, cause);
  };
  const zip = await openPromise(path, { autoClose: false, decodeStrings: false }).catch(damaged);
  try {
    await work(await listing(zip, name, limit).catch(damaged));
  } finally {
    zip.close();
  }
}
