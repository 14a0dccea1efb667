// What other folders use of this one, besides index.ts. The package does not export it.

export { AsyncBuffer } from "./async-buffer.js";
export { fullUuid, servicesOf, shortUuid } from "./gatt.js";
export { attributeKey, GattLink, LONG_WRITE_BYTES_MAX, type Reporting } from "./gatt-link.js";
export { channelKey, disposable, Lifetime, lossError, startingWith } from "./link.js";
export { Queue } from "./queue.js";
export { type Acceleration, accelerationsOf, type Bucket, bucketsOf, countsOf } from "./readings.js";
export { clockTime, describeEvent, spaced } from "./show-trace.js";
export { CAPTURE_VERSION, channelName } from "./trace.js";
export { MASK } from "./trace-redaction.js";
