// What other folders use besides index.ts. The package does not export it.

export { SERVICE as BANGLE_SERVICE } from "./banglejs/uart.js";
export { needsBond } from "./conversation.js";
export { bandServices } from "./huami/band-link.js";
export { accelerationsOf, bucketsOf, countsOf, type KeyedBucket, keyOf } from "./protocol-file/mapping.js";
export { type Hooks, mappingOf, protocolReader } from "./protocol-file/reader.js";
export type { BucketBatch, ReadingKind } from "./reader.js";
