import { ADMIN_TOKEN, InProcessWorker } from "../support/in-process-worker.js";
import { serveHandler, userOf } from "../support/served.js";

/** Like `serve`, but the Worker's code runs in the test's own process. That saves the seconds that workerd needs to start. */
export async function serveInProcess() {
  const worker = new InProcessWorker();
  const url = await serveHandler(async (request) => {
    const { method, headers } = request;
    return worker.fetch(request.url, { method, headers, body: (await request.text()) || undefined });
  });
  return { adminToken: ADMIN_TOKEN, ...userOf(url, (await worker.addUser()).token) };
}
