// What other folders use from this folder, besides index.ts. The package does not export it.

export { requestsIn } from "./example-device.js";
export { SIMULATED_KEY } from "./huami/band.js";
export { Log } from "./metamotion/log.js";
export { firmwareOf, REAL_CLOCK } from "./metamotion/metamotion.js";
