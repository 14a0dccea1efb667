// The FIT format itself. A library decodes it, and is loaded only when a file needs it.

import type { FitRawMessage } from "fit-file-parser/raw";
import type { ExportFile } from "../export-file.js";
import type { FileContext } from "../importer.js";

export const FILE_ID = { message: 0, type: 0 };

/** The library keeps a whole file's messages in memory. A day's monitoring file is far smaller than this. */
const FILE_MB_MAX = 4;
const HEADER_SIZES = [12, 14];
const CRC_BYTES = 2;
/** A definition's first byte, without its local number. */
const DEFINITION = 0x40;
/** From a definition's start to its fields, each of which is a number, a size and a type. */
const FIELDS_OFFSET = 6;

export interface Fit {
  /** The chosen messages of each FIT file in the file, since several may be joined. It rejects those that are damaged. */
  read(context: FileContext, messageNumbers: readonly number[]): Promise<FitRawMessage[][]>;
  /** Undefined if the field is missing, has no value, or is not one unsigned number. */
  numberIn(message: FitRawMessage, fieldNumber: number): number | undefined;
}

export function isFit(bytes: Buffer): boolean {
  return HEADER_SIZES.includes(bytes[0] ?? 0) && bytes.toString("latin1", 8, 12) === ".FIT";
}

/**
 * The file's type, if its first message gives it, as it should. The library reads only whole and valid files, but an
 * activity must be skipped even if it is large or damaged.
 */
export function typeOfFile({ firstBytes }: ExportFile): number | undefined {
  const records = firstBytes.subarray(firstBytes[0]);
  if (records.length < FIELDS_OFFSET || (records.readUInt8(0) & 0xf0) !== DEFINITION) return undefined;
  const fieldsEnd = FIELDS_OFFSET + 3 * records.readUInt8(FIELDS_OFFSET - 1);
  if (records.readUInt16LE(3) !== FILE_ID.message || records[fieldsEnd] !== (records.readUInt8(0) & 0x0f))
    return undefined;
  let valueAt = fieldsEnd + 1;
  for (let at = FIELDS_OFFSET; at < fieldsEnd; at += 3) {
    if (records[at] === FILE_ID.type) return records[valueAt];
    valueAt += records.readUInt8(at + 1);
  }
  return undefined;
}

/** Undefined if the file is too large. */
async function bytesOf({ location }: ExportFile): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of location.bytes()) {
    size += chunk.length;
    if (size > FILE_MB_MAX * 1e6) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Cuts joined files apart, up to the first that is not whole. */
function* joinedFiles(context: FileContext, bytes: Buffer): Generator<Buffer> {
  let rest = bytes;
  // Some devices fill up a file's last block.
  while (rest.some((byte) => byte !== 0 && byte !== 0xff)) {
    if (!isFit(rest)) return context.reject(`it has ${rest.length} bytes after its end`);
    const size = rest.readUInt8(0) + rest.readUInt32LE(4) + CRC_BYTES;
    if (size > rest.length) return context.reject(`it is cut short, with ${rest.length} of ${size} bytes`);
    yield rest.subarray(0, size);
    rest = rest.subarray(size);
  }
}

export async function loadFit(): Promise<Fit> {
  const { FitMessageReaderError, readFitMessages, readFitUnsignedField } = await import("fit-file-parser/raw");
  return {
    async read(context, messageNumbers) {
      const bytes = await bytesOf(context.file);
      if (!bytes) context.reject(`it has more than ${FILE_MB_MAX} MB, which is too much for a FIT monitoring file`);
      const files: FitRawMessage[][] = [];
      for (const file of bytes ? joinedFiles(context, bytes) : []) {
        try {
          files.push(readFitMessages(file, { messageNumbers }).messages);
        } catch (error) {
          if (!(error instanceof FitMessageReaderError)) throw error;
          const isChanged = error.code === "invalid_crc";
          context.reject(isChanged ? "it is damaged: its checksum is wrong" : "its FIT records cannot be decoded");
          // Its size may be wrong too, so nothing shows where the next file begins.
          break;
        }
      }
      return files;
    },
    numberIn({ fields, littleEndian }, fieldNumber) {
      const field = fields.find((each) => each.fieldNumber === fieldNumber);
      if (field?.size !== 1 && field?.size !== 2 && field?.size !== 4) return undefined;
      try {
        return readFitUnsignedField(field, field.baseType, field.size, littleEndian);
      } catch {
        return undefined;
      }
    },
  };
}
