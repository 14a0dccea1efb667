import { TEXT_LENGTH_MAX } from "../../../processors/internal.js";
import { readTextFile } from "../../text-file.js";

/** No chain ends so, or has a slash before its first space. */
const LOOKS_LIKE_PATH = /\.(jsonc?|txt)$|^[^\s{]*[/\\]/i;

/** The argument itself, or what the file that it names holds. */
export function pipelineText(argument: string): string {
  return LOOKS_LIKE_PATH.test(argument) ? readTextFile(argument, TEXT_LENGTH_MAX) : argument;
}
