// What every folder may use: the error type, hex, waiting, and the wording of messages.

export { decodeText, encodingOf, likelyEncodingOf } from "./encodings.js";
export { type Problem, StepwireError } from "./errors.js";
export { latin1Bytes, parseHex, parseNumber, toHex, toJson } from "./notation.js";
export {
  abortError,
  backoffMs,
  deferred,
  linkError,
  onAbort,
  requireDuration,
  requireSignal,
  sleep,
  unlessAborted,
  withDeadline,
  withSignals,
} from "./waiting.js";
export { counted, listed, nearest, quote, suggest } from "./wording.js";
