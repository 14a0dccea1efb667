// A test may skip only for want of ../shared or of Chromium, which has been installed. So with that folder there, a skip is a failure.

import { existsSync, readFileSync } from "node:fs";

const report = JSON.parse(readFileSync(process.argv[2], "utf8"));
const skipped = report.numTotalTests - report.numPassedTests - report.numFailedTests;
console.log(`${report.numPassedTests} passed, ${report.numFailedTests} failed, ${skipped} skipped`);
if (skipped > 0 && existsSync("../shared")) {
  console.error("Tests were skipped although ../shared is there.");
  process.exit(1);
}
