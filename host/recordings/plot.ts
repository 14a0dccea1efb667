// Draws a chart as an SVG file. Its panels are stacked, and share one x axis.

import { writeFileSync } from "node:fs";
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import { tryWrite } from "../write-file.js";
import type { Chart, Point, Series } from "./trace.js";

const WIDTH = 1200;
const PANEL_HEIGHT = 280;
const COLOURS = ["#4269d0", "#e4572e", "#3ca951", "#a463f2", "#efb118", "#6cc5b0", "#9c6b4e", "#9498a0"];
const LEGEND_CHARACTER_WIDTH = 7;

/** XML cannot hold control characters, even escaped. */
const drawable = (text: string): string => text.replace(/\p{Cc}/gu, " ");

function marksOf(series: readonly Series[], xOf: (point: Point) => number): Plot.Markish[] {
  let legendX = 0;
  return series.flatMap(({ name, trace, style }, index) => {
    const colour = COLOURS[index % COLOURS.length] ?? "black";
    const legend = Plot.text([`■ ${drawable(name)}`], { frameAnchor: "top-left", dx: legendX, dy: -16, fill: colour });
    legendX += (name.length + 4) * LEGEND_CHARACTER_WIDTH;
    const { points } = trace;
    if (style === "line") return [Plot.line(points, { x: xOf, y: "y", stroke: colour, strokeWidth: 0.8 }), legend];
    if (style === "dots") return [Plot.dot(points, { x: xOf, y: "y", fill: colour, r: 2 }), legend];
    return [Plot.ruleX(points, { x: xOf, stroke: colour, insetTop: PANEL_HEIGHT - 100 }), legend];
  });
}

function svgOf({ panels, timed }: Chart): string {
  const { document } = parseHTML("<html></html>");
  const ends = panels.flatMap(({ series }) => series.flatMap(({ trace }) => [trace.points[0], trace.points.at(-1)]));
  const xs = ends.flatMap((point) => (point ? [point.x] : []));
  const [first, last] = xs.length > 0 ? [Math.min(...xs), Math.max(...xs)] : [0, 1];
  const [unit, msPerUnit] =
    last - first > 3 * 3600e3 ? ["hours", 3600e3] : last - first > 600e3 ? ["minutes", 60e3] : ["seconds", 1000];
  const xOf = ({ x }: { x: number }): number => (timed ? (x - first) / msPerUnit : x);
  const drawn = panels.map(({ label, series }, index) => {
    const svg = Plot.plot({
      document,
      width: WIDTH,
      height: PANEL_HEIGHT,
      marginTop: 45,
      marginLeft: 60,
      marginBottom: 40,
      x: { label: timed ? `${unit} from the start` : "row", domain: [xOf({ x: first }), xOf({ x: last })] },
      y: { label: drawable(label), grid: true, insetBottom: 18 },
      marks: marksOf(series, xOf),
    });
    return `<g transform="translate(0 ${index * PANEL_HEIGHT})">${svg.outerHTML}</g>`;
  });
  const height = panels.length * PANEL_HEIGHT;
  const frame = `xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}"`;
  return `<svg ${frame}><rect width="100%" height="100%" fill="white"/>${drawn.join("")}</svg>\n`;
}

export function saveChart(path: string, chart: Chart): void {
  const svg = svgOf(chart);
  tryWrite(path, () => writeFileSync(path, svg));
}
