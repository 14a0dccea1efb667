// What other folders use besides index.ts. The package does not export it.

export { needsBond } from "./conversation.js";
export { accelerationsOf, bucketsOf, countsOf, type KeyedBucket, keyOf } from "./protocol-file/mapping.js";
export { type Hooks, mappingOf, protocolReader } from "./protocol-file/reader.js";
export type { BucketBatch, ReadingKind } from "./reader.js";
