// stepwire/wearables: the interface of readers, and the readers that are written in code.

export { readers } from "./built-in.js";
export type { Bucket, LocalTime, Reader, Reading, Visit } from "./reader.js";
