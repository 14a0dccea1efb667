// Every file under some paths: in folders, in zips, and in zips within those.

import { createReadStream, readdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { StepwireError } from "../../common/index.js";
import { type Bytes, unzipped } from "../text/decode.js";
import { codeOf, unreadable } from "../text-file.js";
import { ExportFile, type Place } from "./export-file.js";
import { badImport, type ImportOptions, stopIfAborted } from "./options.js";
import { damagedArchive, Expansion, withZip } from "./zip.js";

const DEPTH_MAX = 3;
/** What operating systems and office programs leave about. */
const LITTER = /(^|[\\/])(__MACOSX[\\/]|(\._[^\\/]*|~\$[^\\/]*|\.~lock[^\\/]*|\.DS_Store|Thumbs\.db|desktop\.ini)$)/i;
const OFFICE_PART = /\/(\[Content_Types\]\.xml|META-INF\/manifest\.xml|Index\/Document\.iwa)$/;
const WORKBOOK = "a workbook or a document, which has to be saved as CSV first";

export interface Visitor {
  file(file: ExportFile): Promise<void>;
  skip(name: string, reason: string): void;
  /** From 0 to 1. */
  progress(fraction: number): void;
}

async function* bytesOnDisk(path: string): Bytes {
  try {
    yield* createReadStream(path);
  } catch (cause) {
    throw unreadable(path, cause);
  }
}

/** `seen` keeps a file that is reached twice from being read twice, and a loop of links from being followed. */
function* placesOnDisk(path: string, named: boolean, seen: Set<string>, visitor: Visitor): Generator<Place> {
  let names: string[] = [];
  try {
    const stats = statSync(path);
    if (!stats.isFile() && !stats.isDirectory()) {
      if (named) throw badImport(path, "a pipe or a device cannot be imported. Save it as a file first.");
      return;
    }
    const realPath = realpathSync(path);
    if (seen.has(realPath)) return;
    seen.add(realPath);
    if (stats.isFile()) yield { name: path, named, path, sizeBytes: stats.size, bytes: () => bytesOnDisk(path) };
    else names = readdirSync(path).sort();
  } catch (cause) {
    if (!named && /^(ENOENT|ELOOP)$/.test(codeOf(cause) ?? "")) return visitor.skip(path, "a link that leads nowhere");
    throw cause instanceof StepwireError ? cause : unreadable(path, cause);
  }
  for (const name of names) yield* placesOnDisk(join(path, name), false, seen, visitor);
}

const isTar = (file: ExportFile): boolean => file.startsWith("ustar", 257);

function gunzipped(place: Place): Place {
  async function* bytes(): Bytes {
    try {
      yield* await unzipped(place.bytes());
    } catch (cause) {
      throw damagedArchive(place.name, cause);
    }
  }
  return { ...place, path: undefined, bytes };
}

class Walk {
  readonly #expansion: Expansion;

  constructor(
    private readonly options: ImportOptions,
    private readonly visitor: Visitor,
  ) {
    this.#expansion = new Expansion(options.maxUnzipped);
  }

  /** `progress` is told how much of these places has been read. */
  async all(places: readonly Place[], depth: number, progress: (fraction: number) => void): Promise<void> {
    const totalBytes = places.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0) || 1;
    let doneBytes = 0;
    for (const place of places) {
      const advance = (fraction: number): void => progress((doneBytes + fraction * place.sizeBytes) / totalBytes);
      if (LITTER.test(place.name)) this.visitor.skip(place.name, "left there by a file manager or an editor");
      else await this.#one(place, depth, advance);
      doneBytes += place.sizeBytes;
    }
  }

  async #one(place: Place, depth: number, progress: (fraction: number) => void): Promise<void> {
    const file = await ExportFile.open({ ...place, bytes: () => this.#watched(place, progress) });
    if (!file.startsWith("\x1f\x8b")) return this.#visit(file, depth, progress);
    const unpacked = await ExportFile.open(gunzipped(file.place));
    if (!isTar(unpacked)) await this.#holdToLimit(gunzipped(place));
    return this.#visit(unpacked, depth, progress);
  }

  /** gzip does not declare its size, and unpacking alone is far quicker than reading what comes out. */
  async #holdToLimit({ name, sizeBytes, bytes }: Place): Promise<void> {
    let unpackedBytes = 0;
    for await (const chunk of bytes()) {
      stopIfAborted(this.options);
      unpackedBytes += chunk.length;
      this.#expansion.check(name, sizeBytes, unpackedBytes);
    }
    this.#expansion.add(name, sizeBytes, unpackedBytes);
  }

  async #visit(file: ExportFile, depth: number, progress: (fraction: number) => void): Promise<void> {
    const { place } = file;
    const skip = (reason: string): void => this.visitor.skip(place.name, reason);
    if (file.startsWith("\xd0\xcf\x11\xe0")) return skip(WORKBOOK);
    if (isTar(file)) return skip("a tar archive, which has to be unpacked first");
    if (file.startsWith("\x1f\x8b")) return skip("packed with gzip twice");
    if (!file.startsWith("PK\x03\x04") && !file.startsWith("PK\x05\x06")) return this.visitor.file(file);
    if (depth === DEPTH_MAX) {
      throw new StepwireError("LIMIT_EXCEEDED", `${place.name} lies more than ${DEPTH_MAX} zips deep. Unzip it first.`);
    }
    await file.onDisk((path) =>
      withZip(path, place.name, this.#expansion, async (places) => {
        const isOffice = places.some(({ name }) => OFFICE_PART.exec(name)?.index === place.name.length);
        if (isOffice) skip(WORKBOOK);
        else await this.all(places, depth + 1, progress);
      }),
    );
  }

  async *#watched({ bytes, sizeBytes }: Place, progress: (fraction: number) => void): Bytes {
    let readBytes = 0;
    for await (const chunk of bytes()) {
      stopIfAborted(this.options);
      readBytes += chunk.length;
      progress(Math.min(1, readBytes / sizeBytes));
      yield chunk;
    }
  }
}

export function walk(paths: readonly string[], options: ImportOptions, visitor: Visitor): Promise<void> {
  const seen = new Set<string>();
  const places = paths.flatMap((path) => [...placesOnDisk(path, true, seen, visitor)]);
  // A file may be read twice, and the bar must not run backwards.
  let furthest = 0;
  return new Walk(options, visitor).all(places, 0, (fraction) => {
    furthest = Math.max(furthest, fraction);
    visitor.progress(furthest);
  });
}
