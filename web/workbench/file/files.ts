// Where a protocol file's text comes from and goes to, and what is wrong with it.

import { legacyHookDecode } from "@exodus/bytes/encoding-lite.js";
import { counted, type Problem, quote, StepwireError } from "../../../common/index.js";
import { checkExamples, FILE_BYTES_MAX, loadModel, Protocol } from "../../../language/index.js";
import { attempt } from "../failures.js";

/** The text of each file in protocols/, by name. The build fills it in. */
declare const BUNDLED_TEXTS: Readonly<Record<string, string>>;

export const BUNDLED = new Map(Object.entries(BUNDLED_TEXTS));

const DRAFT_KEY = "stepwire.workbench.file";

export interface Verdict {
  readonly problems: readonly Problem[];
  /** A file whose only mistakes are in its examples can still be used. */
  readonly protocol: Protocol | undefined;
}

export function judge(text: string): Verdict {
  const { problems } = loadModel(text, checkExamples);
  // The page's security policy forbids generated code, and would report each try.
  return { problems, protocol: attempt(() => Protocol.parse(text, { generateCode: false })).value };
}

/** What was being edited on the last visit, or else a file with something to plot. */
export function firstText(): string {
  const usual = BUNDLED.get("infinitime") ?? "";
  try {
    return localStorage.getItem(DRAFT_KEY) ?? usual;
  } catch {
    return usual;
  }
}

/** False if the browser has no room for it, or stores nothing. */
export function keepDraft(text: string): boolean {
  try {
    localStorage.setItem(DRAFT_KEY, text);
    return true;
  } catch {
    return false;
  }
}

export async function textOf(file: File): Promise<string> {
  if (file.size > FILE_BYTES_MAX) {
    throw new StepwireError(
      "LIMIT_EXCEEDED",
      `${quote(file.name)} is larger than the limit of ${counted(FILE_BYTES_MAX, "byte")}.`,
    );
  }
  const text = legacyHookDecode(await file.arrayBuffer());
  // The decoder writes U+FFFD for an invalid byte. UTF-16 without a byte-order mark is full of NULs.
  if (!/[\0\ufffd]/.test(text)) return text;
  throw new StepwireError("FILE_UNREADABLE", `${quote(file.name)} is not UTF-8 text. Save it as UTF-8.`);
}

export function download(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: `${name}.json` }).click();
  URL.revokeObjectURL(href);
}
