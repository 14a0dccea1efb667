// Reads the items of a JSON file of any size, one at a time.

import { JSONParser, type ParsedElementInfo } from "@streamparser/json";
import { StepwireError } from "../../common/index.js";
import type { FileContext } from "./importer.js";

export type JsonObject = Readonly<Record<string, unknown>>;

/** Skips comments and code fences at the start, so that such a file is recognised and gets a clear error. */
export function jsonStartOf(head: string): string {
  return head.replace(/^\s*((\/\/|\/\*|#|```).*\n\s*){0,5}/, "");
}

export function asObject(value: unknown): JsonObject {
  return typeof value === "object" && value !== null ? (value as JsonObject) : {};
}

/** Returns NaN unless the value is a number, or a string that holds one. */
export function asNumber(value: unknown): number {
  if (typeof value === "number") return value;
  return typeof value === "string" && /^\s*-?\d+(\.\d+)?\s*$/.test(value) ? Number(value) : Number.NaN;
}

/**
 * The parser decodes each string by itself, and its decoder drops a leading U+FEFF as if the string were a file. That
 * would change a name or a key. It has no option for this, so the decoder is replaced.
 */
function keepByteOrderMarks(parser: JSONParser): void {
  const { tokenizer } = parser as unknown as { tokenizer: { bufferedString: { decoder: unknown } } };
  tokenizer.bufferedString.decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
}

interface JsonSearch {
  /** JSON paths, such as "$.*". */
  readonly paths: string[];
  /** Once this is true, the rest of the file is not read. */
  readonly isDone?: (() => boolean) | undefined;
  /** Says how far the file was read, such as "after item 3". */
  place(): string;
}

/** `visit` is also told where each value lies. */
export async function eachJsonValue(
  context: FileContext,
  { paths, isDone, place }: JsonSearch,
  visit: (found: ParsedElementInfo) => void,
): Promise<void> {
  // With a separator, blank space may follow the document, and so may further documents.
  const parser = new JSONParser({ paths, keepStack: false, separator: "", stringBufferSize: 1 << 16 });
  keepByteOrderMarks(parser);
  parser.onValue = visit;
  let problem = "is not valid JSON";
  try {
    for await (const chunk of context.file.text()) {
      parser.write(chunk);
      if (isDone?.()) return;
    }
    problem = "is cut short";
    if (!parser.isEnded) parser.end();
  } catch (error) {
    if (error instanceof StepwireError || (error instanceof Error && "code" in error)) throw error;
    if (!isDone?.()) context.reject(`it ${problem} ${place()}`);
  }
}

/** Items are numbered from 1. */
export function eachJsonItem(
  context: FileContext,
  path: string,
  visit: (value: unknown, item: number) => void,
): Promise<void> {
  let items = 0;
  const search = { paths: [path], place: () => `after item ${items}` };
  return eachJsonValue(context, search, ({ value }) => visit(value, ++items));
}
