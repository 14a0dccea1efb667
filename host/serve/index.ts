// Runs the Worker on this machine, on workerd, for `stepwire serve` and `stepwire demo`.

export { deployedSettings, startLocalWorker } from "./local-worker.js";
export { logInOwnFolder } from "./own-login.js";
export { type Server, secretsPathIn, serveUntilStopped, startServing } from "./server.js";
