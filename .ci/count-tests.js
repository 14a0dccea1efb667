// A test may skip only for want of ../shared or of Chromium, which has been installed. So with that folder there, a skip is a failure.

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
