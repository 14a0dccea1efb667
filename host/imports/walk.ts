// Visits every file under some paths: in folders, in zips, and in zips within those.

import { createReadStream, readdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { StepwireError } from "../../common/index.js";
import { type Bytes, gunzip } from "../tables/index.js";
import { codeOf, unreadable } from "../text-file.js";
import { ExportFile, type FileLocation } from "./export-file.js";
import { badImport, stopIfAborted } from "./options.js";
import type { Workspace } from "./workspace.js";
import { damagedArchive, UnpackLimit, withZip } from "./zip.js";

const DEPTH_MAX = 3;
/** Files that operating systems and office programs leave behind. */
const SYSTEM_FILE =
  /(^|[\\/])(__MACOSX[\\/]|(\._[^\\/]*|~\$[^\\/]*|\.~lock[^\\/]*|\.DS_Store|Thumbs\.db|desktop\.ini)$)/i;
const OFFICE_PART = /\/(\[Content_Types\]\.xml|META-INF\/manifest\.xml|Index\/Document\.iwa)$/;
const WORKBOOK = "a workbook or a document, which has to be saved as CSV first";

type OnProgress = (fraction: number) => void;

async function* bytesOnDisk(path: string): Bytes {
  try {
    yield* createReadStream(path);
  } catch (cause) {
    throw unreadable(path, cause);
  }
}

/** `seen` keeps a file that is reached twice from being read twice, and a loop of links from being followed. */
function* filesOnDisk(path: string, named: boolean, seen: Set<string>, workspace: Workspace): Generator<FileLocation> {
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
    const isBrokenLink = !named && /^(ENOENT|ELOOP)$/.test(codeOf(cause) ?? "");
    if (!isBrokenLink) throw cause instanceof StepwireError ? cause : unreadable(path, cause);
    workspace.skipped.push({ file: path, reason: "a link that leads nowhere" });
  }
  for (const name of names) yield* filesOnDisk(join(path, name), false, seen, workspace);
}

const isTar = (file: ExportFile): boolean => file.startsWith("ustar", 257);

function gunzipped(location: FileLocation): FileLocation {
  async function* bytes(): Bytes {
    try {
      yield* gunzip(location.bytes());
    } catch (cause) {
      throw damagedArchive(location.name, cause);
    }
  }
  return { ...location, path: undefined, bytes };
}

class Walk {
  readonly #limit: UnpackLimit;

  constructor(
    private readonly workspace: Workspace,
    private readonly onFile: (file: ExportFile) => Promise<void>,
  ) {
    this.#limit = new UnpackLimit(workspace.options.maxUnzipped);
  }

  /** `progress` is called with the share of these files that has been read. */
  async all(files: readonly FileLocation[], depth: number, progress: OnProgress): Promise<void> {
    const totalBytes = files.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0) || 1;
    let doneBytes = 0;
    for (const location of files) {
      const advance = (fraction: number): void => progress((doneBytes + fraction * location.sizeBytes) / totalBytes);
      if (SYSTEM_FILE.test(location.name)) this.#skip(location, "left there by a file manager or an editor");
      else await this.#unpack(location, depth, advance);
      doneBytes += location.sizeBytes;
    }
  }

  async #unpack(location: FileLocation, depth: number, progress: OnProgress): Promise<void> {
    const file = await ExportFile.open({ ...location, bytes: () => this.#withProgress(location, progress) });
    if (!file.startsWith("\x1f\x8b")) return this.#visit(file, depth, progress);
    const unpacked = await ExportFile.open(gunzipped(file.location));
    if (!isTar(unpacked)) await this.#checkUnpackedSize(gunzipped(location));
    return this.#visit(unpacked, depth, progress);
  }

  /** gzip does not declare its size, so the file is unpacked once to measure it, which is much quicker than parsing. */
  async #checkUnpackedSize({ name, sizeBytes, bytes }: FileLocation): Promise<void> {
    let unpackedBytes = 0;
    for await (const chunk of bytes()) {
      stopIfAborted(this.workspace.options);
      unpackedBytes += chunk.length;
      this.#limit.check(name, sizeBytes, unpackedBytes);
    }
    this.#limit.add(name, sizeBytes, unpackedBytes);
  }

  async #visit(file: ExportFile, depth: number, progress: OnProgress): Promise<void> {
    const { location } = file;
    if (file.startsWith("\xd0\xcf\x11\xe0")) return this.#skip(location, WORKBOOK);
    if (isTar(file)) return this.#skip(location, "a tar archive, which has to be unpacked first");
    if (file.startsWith("\x1f\x8b")) return this.#skip(location, "packed with gzip twice");
    if (!file.startsWith("PK\x03\x04") && !file.startsWith("PK\x05\x06")) return this.onFile(file);
    if (depth === DEPTH_MAX) {
      const message = `${location.name} is more than ${DEPTH_MAX} zips deep. Unzip it first.`;
      throw new StepwireError("LIMIT_EXCEEDED", message);
    }
    await file.onDisk((path) =>
      withZip(path, location.name, this.#limit, async (files) => {
        const isOffice = files.some(({ name }) => OFFICE_PART.exec(name)?.index === location.name.length);
        if (isOffice) this.#skip(location, WORKBOOK);
        else await this.all(files, depth + 1, progress);
      }),
    );
  }

  #skip({ name }: FileLocation, reason: string): void {
    this.workspace.skipped.push({ file: name, reason });
  }

  async *#withProgress({ bytes, sizeBytes }: FileLocation, progress: OnProgress): Bytes {
    let readBytes = 0;
    for await (const chunk of bytes()) {
      stopIfAborted(this.workspace.options);
      readBytes += chunk.length;
      progress(Math.min(1, readBytes / sizeBytes));
      yield chunk;
    }
  }
}

export function walk(paths: readonly string[], workspace: Workspace, onFile: Walk["onFile"]): Promise<void> {
  const seen = new Set<string>();
  const files = paths.flatMap((path) => [...filesOnDisk(path, true, seen, workspace)]);
  // A file may be read twice, and the bar must not run backwards.
  let furthest = 0;
  return new Walk(workspace, onFile).all(files, 0, (fraction) => {
    furthest = Math.max(furthest, fraction);
    workspace.options.onProgress?.("Reading", furthest);
  });
}
