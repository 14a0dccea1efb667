// login.json holds the Worker's address and the token that the command line uses.

import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { StepwireError } from "../common/index.js";
import { SyncClient } from "../sync/index.js";
import type { Output } from "../sync/internal.js";
import { readSettings, writeSettings } from "./settings-file.js";

const loginSchema = z.object({ url: z.string(), token: z.string() });

type Login = z.infer<typeof loginSchema>;

function pathIn(folder: string): string {
  return join(folder, "login.json");
}

/** The login in the folder, whatever the environment says. */
export function readLogin(folder: string): Login | undefined {
  return existsSync(pathIn(folder)) ? readSettings(pathIn(folder), loginSchema) : undefined;
}

export function saveLogin(folder: string, { url, token }: Login): void {
  writeSettings(pathIn(folder), { url, token });
}

/** STEPWIRE_URL and STEPWIRE_TOKEN override the saved login. */
export function findLogin(folder: string): Partial<Login> {
  const { STEPWIRE_URL: url, STEPWIRE_TOKEN: token } = process.env;
  const saved = url && token ? undefined : readLogin(folder);
  return { ...saved, ...(url && { url }), ...(token && { token }) };
}

export function requireLogin(folder: string): Login {
  const { url, token } = findLogin(folder);
  if (url && token) return { url, token };
  throw new StepwireError(
    "NOT_LOGGED_IN",
    `No Worker is set in the data folder ${folder}. Run "stepwire login URL" with that folder, or set STEPWIRE_URL and STEPWIRE_TOKEN.`,
  );
}

/** Checks the token with the Worker, and then saves the login. */
export async function logIn(folder: string, login: Login): Promise<{ url: string; account: Output<"account"> }> {
  const client = new SyncClient(login);
  const { url } = client;
  const account = await client.call("account").catch((error: unknown) => {
    // The Worker's own messages are written for a program, so the two common mistakes get better ones.
    const code = error instanceof StepwireError ? error.code : undefined;
    const { origin } = new URL(url);
    if (code === "UNAUTHORIZED") {
      const advice = 'Give the one that "stepwire serve" or "stepwire users add" printed, and not the admin token.';
      throw new StepwireError(code, `${url} does not know that token. ${advice}`);
    }
    if (code !== "NOT_FOUND" || url === origin) throw error;
    throw new StepwireError(code, `${url} is not a Worker's address. Did you mean ${origin}?`);
  });
  saveLogin(folder, { url, token: login.token });
  return { url, account };
}
