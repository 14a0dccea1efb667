// What the files of a recording or a download are called.

import { quote, StepwireError } from "../../../common/index.js";

export const LABEL = /^[\p{L}\p{N}][\p{L}\p{N}_.-]{0,63}$/u;

export function requireLabel(label: string): void {
  if (LABEL.test(label)) return;
  throw new StepwireError(
    "USAGE",
    `A label is part of a file's name: up to 64 letters, digits, ".", "_" and "-", unlike ${quote(label)}.`,
  );
}

/** The serial number is whatever the board says. */
export function fileSafe(serial: string): string {
  return serial.replace(/[^\w]/g, "").slice(0, 32) || "board";
}

/** "temperature[1]" becomes "temperature-1", which a shell leaves alone. */
export function fileNameOf(label: string, signal: string): string {
  return `${label}-${signal.replace("[", "-").replace("]", "")}.csv`;
}
