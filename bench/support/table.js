/** Three significant digits, and never an exponent. */
export function figure(value) {
  return value.toLocaleString("en-US", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
}

/** How many times as fast we are as the peer, given the time that each takes. */
export function timesAsFast(ourTime, peerTime) {
  return `${figure(peerTime / ourTime)}×`;
}

/** Prints Markdown, ready for docs/figures.md. The first row is the heading; numbers go through `figure`. */
export function printTable(title, rows) {
  const cells = rows.map((row) => row.map((cell) => (typeof cell === "number" ? figure(cell) : (cell ?? "–"))));
  const widths = cells[0].map((_, column) => Math.max(3, ...cells.map((row) => row[column].length)));
  const rule = widths.map((width, column) => (column === 0 ? "-".repeat(width) : `${"-".repeat(width - 1)}:`));
  const pad = (cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]));
  const lines = [cells[0], rule, ...cells.slice(1)].map((row) => `| ${row.map(pad).join(" | ")} |`);
  console.log(`\n${title}\n\n${lines.join("\n")}`);
}
