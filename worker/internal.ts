// The Worker without Cloudflare, for tests and benchmarks that supply their own Platform. index.ts is what is deployed.

export { Account } from "./account/account.js";
export { readConfig } from "./config.js";
export { Directory } from "./directory.js";
export { routes } from "./http/routes.js";
export { ACCOUNT_TABLES } from "./tables.js";
