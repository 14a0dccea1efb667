// Checks of Node, SQLite and the data folder.

import { accessSync, closeSync, constants, existsSync, openSync, readSync, statfsSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { counted } from "../../common/index.js";
import { type AgentConfig, configPathIn, isKeyExposed, problemWithDevice, readConfigIfAny } from "../agent/index.js";
import { isReadableByOthers } from "../settings-file.js";
import { openMemory } from "../sqlite/index.js";
import { type Finding, note, ok, problem } from "./finding.js";

const FILES = ["login.json", "agent.json", "agent.db"];
const FREE_BYTES_MIN = 20e6;
const SQLITE_HEADER = Buffer.from("SQLite format 3\0");
const OWNER_CURE = 'Run stepwire as the user that owns the folder, or give it to this user with "sudo chown -R".';
const MODE_CURE = 'Run "chmod 600" on the file.';
const CONFIG_CURE = "Correct the file, as docs/agent.md shows.";

/** `range` is a list of "^VERSION" and ">=VERSION", as in `engines` of package.json. */
export function checkNode(range: string, version = process.versions.node): Finding {
  const isSupported = [...range.matchAll(/(\^|>=)((\d+)[\d.]*)/g)].some(
    ([, sign, least = "", major]) =>
      version.localeCompare(least, "en", { numeric: true }) >= 0 && (sign === ">=" || version.startsWith(`${major}.`)),
  );
  const text = `Node ${version} on ${process.platform} ${process.arch}`;
  return isSupported ? ok("node", `${text}.`) : problem("node", `${text} is not supported.`, `Install Node ${range}.`);
}

export function checkSqlite(): Finding {
  openMemory().close();
  return ok("sqlite", "It loads.");
}

function may(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}

/** Reading a pipe or a device could wait for ever. */
export function isReadableOrAbsent(path: string): boolean {
  return !existsSync(path) || (statSync(path).isFile() && may(path, constants.R_OK));
}

/** Only the header is read, because opening the database would create files beside it. */
function looksLikeDatabase(path: string): boolean {
  const [file, header] = [openSync(path, "r"), Buffer.alloc(SQLITE_HEADER.length)];
  try {
    readSync(file, header);
    return header.equals(SQLITE_HEADER);
  } finally {
    closeSync(file);
  }
}

function problemWithFile(folder: string, name: string): Finding | undefined {
  const path = join(folder, name);
  if (!existsSync(path)) return undefined;
  const stats = statSync(path);
  if (!stats.isFile()) return problem("dataFolder", `${name} is not a file.`, "Move it away.");
  if (!may(path, name === "agent.db" ? constants.R_OK | constants.W_OK : constants.R_OK)) {
    return problem("dataFolder", `This user may not use ${name}.`, OWNER_CURE);
  }
  if (name === "agent.db" && !looksLikeDatabase(path)) {
    return problem(
      "dataFolder",
      "agent.db is damaged.",
      "Move it away, and start the agent again. No step will count twice, but the file holds the steps that were not yet uploaded.",
    );
  }
  if (name === "login.json" && isReadableByOthers(path)) {
    return problem("dataFolder", "Other users can read the token in login.json.", MODE_CURE);
  }
  return undefined;
}

export function checkDataFolder(folder: string): Finding[] {
  let nearest = folder;
  while (!existsSync(nearest) && dirname(nearest) !== nearest) nearest = dirname(nearest);
  const elsewhere = "Give another folder with --data.";
  if (!statSync(nearest).isDirectory()) return [problem("dataFolder", "Its path leads to a file.", elsewhere)];
  if (!may(nearest, constants.W_OK | constants.X_OK)) {
    if (nearest === folder) return [problem("dataFolder", "This user may not write in it.", OWNER_CURE)];
    return [problem("dataFolder", "This user can neither reach it nor create it.", elsewhere)];
  }
  const problems = FILES.flatMap((name) => problemWithFile(folder, name) ?? []);
  const { bavail, bsize } = statfsSync(nearest);
  if (bavail * bsize < FREE_BYTES_MIN)
    problems.push(problem("dataFolder", "Its disk is nearly full.", "Free some space."));
  if (problems.length > 0) return problems;
  return [ok("dataFolder", nearest === folder ? "It can be written." : "It does not exist yet, and can be created.")];
}

/** A device is named by its place in the file, because its source's name may be a person's. */
function checkDevices(config: AgentConfig, path: string): Finding {
  const { devices } = config;
  if (devices.length === 0)
    return note("configuration", "The agent has no device.", 'To count steps, run "stepwire init".');
  const problems = devices.flatMap((device, index) => {
    const reason = problemWithDevice(device, config, path);
    return reason === undefined ? [] : `Device ${index + 1} cannot be read: ${reason}`;
  });
  if (problems.length > 0) return problem("configuration", problems.join(" "), CONFIG_CURE);
  if (isKeyExposed(config, path))
    return problem("configuration", "Other users can read a key in agent.json.", MODE_CURE);
  return ok("configuration", `The agent has ${counted(devices.length, "device")}.`);
}

export function checkConfiguration(folder: string, chosenPath?: string): { finding: Finding; config?: AgentConfig } {
  const path = chosenPath ?? configPathIn(folder);
  if (chosenPath !== undefined && !existsSync(path)) {
    return { finding: problem("configuration", "The file of --config does not exist.", "Check its path.") };
  }
  if (!isReadableOrAbsent(path)) {
    return {
      finding: problem(
        "configuration",
        "The agent's configuration cannot be read.",
        "Make it a file that this user may read.",
      ),
    };
  }
  try {
    const config = readConfigIfAny(path);
    return { config, finding: checkDevices(config, path) };
  } catch (error) {
    // The message may quote the file, which can hold anything.
    const message = (error as Error).message.replaceAll(path, "agent.json").replace(/"(?:[^"\\]|\\.){17,}"/g, '"…"');
    return { finding: problem("configuration", message, CONFIG_CURE) };
  }
}
