// Logs the data folder in to the Worker that it serves, so that nobody copies a token on one machine.

import { StepwireError } from "../../common/index.js";
import { SyncClient } from "../../sync/index.js";
import { isOnThisMachine } from "../../sync/internal.js";
import { readLogin, saveLogin } from "../login.js";
import type { Server } from "./server.js";

const REPLACE_ADVICE = 'To replace it, run "stepwire serve --login".';

function isAccepted(url: string, token: string): Promise<boolean> {
  return new SyncClient({ url, token }).call("account").then(
    () => true,
    () => false,
  );
}

async function logIn(folder: string, server: Server, mayReplace: boolean): Promise<string | undefined> {
  const { url, token, earlierToken } = server;
  const saved = mayReplace ? undefined : readLogin(folder);
  const isOwn = saved !== undefined && [token, earlierToken].includes(saved.token);
  // The user has chosen another token of this Worker, such as a reissued one.
  if (saved?.url === url && !isOwn && (await isAccepted(url, saved.token))) return undefined;
  if (saved !== undefined && !isOwn) {
    const kept = `The data folder keeps its login to ${saved.url}, so other commands do not use this Worker's first user.`;
    return token === null ? kept : `${kept} ${REPLACE_ADVICE}`;
  }
  if (token === null) {
    return `The first user's token was revoked. Make another in the dashboard's Settings, and run "stepwire login ${url}".`;
  }
  // The port may have changed since the last start. An address that the user chose, such as a proxy's, stays.
  const isChosen = saved !== undefined && URL.canParse(saved.url) && !isOnThisMachine(saved.url);
  const login = { url: isChosen && isOnThisMachine(url) ? saved.url : url, token };
  if (login.url !== saved?.url || token !== saved.token) saveLogin(folder, login);
  return undefined;
}

/**
 * Resolves to the reason why the folder is not logged in to this Worker, or to undefined if it is. A login that this
 * Worker did not give is replaced only with `mayReplace`, because it may hold the only copy of its token.
 */
export function logInOwnFolder(folder: string, server: Server, mayReplace: boolean): Promise<string | undefined> {
  return logIn(folder, server, mayReplace).catch((error: unknown) => {
    // The Worker is useful without the login, so it goes on.
    if (error instanceof StepwireError) return `The data folder's login is unchanged. ${error.message}`;
    throw error;
  });
}
