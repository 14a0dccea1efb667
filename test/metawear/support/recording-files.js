import { readFileSync } from "node:fs";
import { join } from "node:path";

export const rowsOf = (path) =>
  readFileSync(path, "utf8")
    .split("\n")
    .slice(1, -1)
    .map((line) => line.split(",").map(Number));
export const summaryIn = (folder) => JSON.parse(readFileSync(join(folder, "recording.json"), "utf8"));
