// Loads, checks and saves the text of a protocol file.

import { legacyHookDecode } from "@exodus/bytes/encoding-lite.js";
import { attempt, counted, hasUnreadableValue, type Problem, quote, StepwireError } from "../../../common/index.js";
import { checkExamples, FILE_BYTES_MAX, loadModel, Protocol } from "../../../language/index.js";

/** The text of each file in protocols/, by name. The build fills it in. */
declare const BUNDLED_TEXTS: Readonly<Record<string, string>>;

export const BUNDLED = new Map(Object.entries(BUNDLED_TEXTS));

const DRAFT_KEY = "stepwire.workbench.file";

export interface CheckedFile {
  readonly problems: readonly Problem[];
  /** A file whose only mistakes are in its examples can still be used. */
  readonly protocol: Protocol | undefined;
}

export function checkFile(text: string): CheckedFile {
  const { problems } = loadModel(text, checkExamples);
  // The page's security policy forbids generated code, and the browser would log each attempt.
  return { problems, protocol: attempt(() => Protocol.parse(text, { generateCode: false })).value };
}

/** The draft from the last visit, or else a bundled file that has something to plot. */
export function initialText(): string {
  const fallback = BUNDLED.get("infinitime") ?? "";
  try {
    return localStorage.getItem(DRAFT_KEY) ?? fallback;
  } catch {
    return fallback;
  }
}

/** Returns false if the browser's storage is full or disabled. */
export function saveDraft(text: string): boolean {
  try {
    localStorage.setItem(DRAFT_KEY, text);
    return true;
  } catch {
    return false;
  }
}

export async function textOf(file: File): Promise<string> {
  if (file.size > FILE_BYTES_MAX) {
    const message = `${quote(file.name)} is larger than the limit of ${counted(FILE_BYTES_MAX, "byte")}.`;
    throw new StepwireError("LIMIT_EXCEEDED", message);
  }
  const text = legacyHookDecode(await file.arrayBuffer());
  if (!hasUnreadableValue(text)) return text;
  throw new StepwireError("FILE_UNREADABLE", `${quote(file.name)} is not UTF-8 text. Save it as UTF-8.`);
}

export function download(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: `${name}.json` }).click();
  URL.revokeObjectURL(href);
}
