// What other folders use from this folder, besides index.ts. The package does not export it.

export { serveBlufiOverTcp } from "./blufi-bridge.js";
export { serveOverTcp } from "./tcp-bridge.js";
