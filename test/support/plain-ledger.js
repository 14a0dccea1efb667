// A slow and simple model of the rules in docs/ledger.md. Tests compare the real ledger with it.

const QUARTER = 900_000;

const sum = (items) => items.reduce((total, { steps }) => total + steps, 0);

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups.values()];
}

function credit(reports) {
  const credited = [];
  for (const report of reports.toSorted((a, b) => a.end - b.end || b.start - a.start)) {
    const explained = sum(credited.filter((earlier) => earlier.end > report.start && earlier.start < report.end));
    credited.push({ ...report, steps: Math.max(0, report.steps - explained) });
  }
  return credited;
}

function creditAll(intervals) {
  const parsed = intervals.map((each) => ({
    ...each,
    start: Date.parse(each.start),
    end: Date.parse(each.end),
    observed: Date.parse(each.observedAt),
  }));
  const winners = groupBy(parsed, ({ source, key, start, end }) => JSON.stringify([source, key ?? [start, end]])).map(
    (versions) =>
      versions.toSorted(
        (a, b) => b.observed - a.observed || b.steps - a.steps || b.end - a.end || b.start - a.start,
      )[0],
  );
  const quarterOf = ({ start, end }) =>
    Math.floor(start / QUARTER) === Math.floor((end - 1) / QUARTER) ? Math.floor(start / QUARTER) : undefined;
  const pools = groupBy(
    winners.filter((each) => quarterOf(each) !== undefined),
    (each) => `${quarterOf(each)} ${each.source}`,
  ).map((members) => ({
    start: Math.min(...members.map(({ start }) => start)),
    end: Math.max(...members.map(({ end }) => end)),
    steps: sum(credit(members)),
  }));
  return credit([...pools, ...winners.filter((each) => quarterOf(each) === undefined)]);
}

/** Intervals as they are uploaded, each with its `source`. */
export function plainTotal(intervals, fromMs = 0, toMs = Number.POSITIVE_INFINITY) {
  const before = ({ start, end, steps }, ms) =>
    Math.floor((steps * (Math.min(Math.max(ms, start), end) - start)) / (end - start));
  return creditAll(intervals).reduce((total, report) => total + before(report, toMs) - before(report, fromMs), 0);
}
