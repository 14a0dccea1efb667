// The command against a Worker whose clock is wrong. clocks.test.js has the rules, on a virtual clock.

import { expect, test } from "vitest";
import { run, scratchFolder } from "../support/cli.js";
import { InProcessWorker } from "../support/in-process-worker.js";
import { serveHandler } from "../support/served.js";

test("the agent waits for a Worker that is in 1970, and status says why at once", async () => {
  const worker = new InProcessWorker();
  const { token } = await worker.addUser();
  let errorMs = 0;
  const answer = async (request) => {
    const { url, method, headers } = request;
    return worker.fetchWithClockError(errorMs, url, { method, headers, body: (await request.text()) || undefined });
  };
  const env = { STEPWIRE_URL: await serveHandler(answer), STEPWIRE_TOKEN: token, TZ: "UTC" };
  const data = scratchFolder();
  const stepwire = (...words) => run([...words, "--data", data], { env });
  const sync = () => stepwire("agent", "--protocol", "colmi-r02", "--link", "sim:colmi-r02", "--once");
  expect((await sync()).code).toBe(0);

  errorMs = -Date.now();
  const reason = /The Worker says that it is 1970-01-01T\S+, which is before this program was built/;
  expect(await sync()).toMatchObject({ code: 1, stderr: expect.stringMatching(reason) });
  const { code, stdout } = await stepwire("status");
  expect([code, stdout]).toEqual([1, expect.stringMatching(/! Backlog.*The Worker says that it is 1970/)]);

  errorMs = 0;
  expect([(await sync()).code, (await stepwire("status")).code]).toEqual([0, 0]);
});
