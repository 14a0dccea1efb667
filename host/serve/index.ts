// Runs the Worker on this machine, on workerd, for `stepwire serve` and `stepwire demo`.

export { deployedSettings, startLocalWorker } from "./local-worker.js";
export { type Server, secretsPathIn, serveUntilStopped, startServing } from "./server.js";
