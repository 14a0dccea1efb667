// Headless Chromium, kept off the network, and pages for it on loopback.

import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
];

const onPath = process.env.PATH.split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)));
const executablePath = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));

/** For `skipIf`: npm test needs only Node, and .ci/run installs Chromium and fails on a skip. */
export const withoutChromium = executablePath === undefined;

/** Resolves to a Playwright browser, which the caller closes. A whole test file can share one browser. */
export function launchChromium(args = []) {
  return chromium.launch({ executablePath, args: [...QUIET, ...args] });
}

/** Resolves to a context with a profile in this folder. Any other context is incognito, where no page can be installed. */
export function launchProfile(folder, args = []) {
  return chromium.launchPersistentContext(folder, { executablePath, args: [...QUIET, ...args] });
}

/** Serves `{ "/path": { type, body, headers } }`, and resolves to `{ url, close() }`. */
export async function servePages(pages) {
  const server = createServer((request, response) => {
    const page = pages[new URL(request.url, "http://localhost").pathname];
    response
      .writeHead(page ? 200 : 404, { "content-type": page?.type ?? "text/plain", ...page?.headers })
      .end(page?.body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close().closeAllConnections() };
}
