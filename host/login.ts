// Which Worker the command line talks to, and as whom.

import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { StepwireError } from "../common/index.js";
import { readSettings, writeSettings } from "./settings-file.js";

const loginSchema = z.object({ url: z.string(), token: z.string() });

export type Login = z.infer<typeof loginSchema>;

function pathIn(folder: string): string {
  return join(folder, "login.json");
}

export function saveLogin(folder: string, login: Login): void {
  writeSettings(pathIn(folder), login);
}

/** STEPWIRE_URL and STEPWIRE_TOKEN come before what was saved. */
export function findLogin(folder: string): Partial<Login> {
  const { STEPWIRE_URL: url, STEPWIRE_TOKEN: token } = process.env;
  const saved = !(url && token) && existsSync(pathIn(folder)) ? readSettings(pathIn(folder), loginSchema) : {};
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
