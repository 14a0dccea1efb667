// Tests skip only when ../shared or Chromium is missing. CI installs Chromium, so if that folder exists, a skip is a failure.

import { existsSync, readFileSync } from "node:fs";

const reports = process.argv.slice(2).map((file) => JSON.parse(readFileSync(file, "utf8")));
const sum = (key) => reports.reduce((total, report) => total + report[key], 0);
const [passed, failed] = [sum("numPassedTests"), sum("numFailedTests")];
const skipped = sum("numTotalTests") - passed - failed;
console.log(`${passed} passed, ${failed} failed, ${skipped} skipped`);
if (skipped > 0 && existsSync("../shared")) {
  console.error("Tests were skipped although ../shared is there.");
  process.exit(1);
}
