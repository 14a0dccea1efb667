// A board with a log and nothing else, written from the protocol and sharing no code with the simulator. The order
// of a page's end and its report of progress is not known for a real board, so here it is a choice.

import { toHex } from "../../support/bytes.js";
import { scriptedBoard } from "./scripted-board.js";

const DESCRIPTION = {
  deviceInfo: { model: "8", firmware: "1.7.2", hardware: "0.1", manufacturer: "MbientLab Inc", serial: "0B0001" },
  moduleInfo: ["01800000", "03800400", "0b800003080000fb030002", "1180000a0700"],
};
const PAGE_ENTRIES = 5;
const SAMPLE_TICKS = 7;

const hexOf = (Type, ...numbers) => toHex(new Uint8Array(Type.of(...numbers).buffer));

/** Sample n of the accelerometer is (n, -n, n) counts at 8 g, and its second chunk is a tick late. */
function entriesOf(samples, firstTick) {
  return Array.from({ length: samples }, (_, index) => {
    const [n, tick] = [index + 1, (firstTick + index * SAMPLE_TICKS) >>> 0];
    return [
      `a0${hexOf(Uint32Array, tick)}${hexOf(Int16Array, n, -n)}`,
      `a1${hexOf(Uint32Array, tick + 1)}${hexOf(Int16Array, n, 0)}`,
    ];
  }).flat();
}

/** What follows a page's entries, before and after it is confirmed. A number is a pause in milliseconds. */
export const ORDERS = {
  "report, end": (report) => [[report, "0b0d"], []],
  "end, report": (report) => [["0b0d", report], []],
  "end, and the report once it is confirmed": (report) => [["0b0d"], [report]],
  "a report at the last page only": (report, isLast) => [["0b0d"], isLast ? [report] : []],
  "no report at the last page": (report, isLast) => [isLast ? ["0b0d"] : [report, "0b0d"], []],
  "the last end long after the report": (report, isLast) => [[report, isLast ? 3000 : 0, "0b0d"], []],
  "one more end at once": (report, isLast) => [["0b0d", report, ...(isLast ? ["0b0d"] : [])], []],
  "one more end, late": (report, isLast) => [["0b0d"], [report, ...(isLast ? [400, "0b0d"] : [])]],
};

/** `board.fate(hex)` sees each packet of a readout either way, and may say "lose" or "cut". */
export function pagedBoard({ order = "report, end", samples = 6, firstTick = 1000 } = {}) {
  const board = { loggers: ["0304ff60", "0304ff24"], resetId: 5, writes: [], unconfirmed: 0, intercept() {} };
  board.fill = (count, tick) => Object.assign(board, { entries: entriesOf(count, tick), tick: tick + 1000 });
  board.reset = () => Object.assign(board, { loggers: [], resetId: board.resetId + 1, tick: 10 });
  board.fill(samples, firstTick);
  board.open = async () => {
    const timeReply = `0b84${hexOf(Uint32Array, board.tick)}0${board.resetId}`;
    const script = scriptedBoard({ ...DESCRIPTION, timeReply });
    let [left, page, afterwards, isOver] = [0, 0, [], false];
    board.unconfirmed = 0;
    const passes = (hex) => {
      const intercept = isOver ? "lose" : board.intercept(hex);
      if (intercept === "cut") script.link.drop();
      isOver ||= intercept === "cut";
      return intercept === undefined;
    };
    const send = async (packets) => {
      for (const packet of packets) {
        if (typeof packet === "number") await new Promise((resolve) => setTimeout(resolve, packet));
        else if (passes(packet)) {
          board.unconfirmed += Number(packet === "0b0d");
          script.notify(packet);
        }
      }
    };
    const nextPage = () => {
      page = Math.min(left, PAGE_ENTRIES);
      left -= page;
      if (page === 0) return [];
      const pairs = board.entries
        .slice(0, page)
        .join("")
        .match(/.{1,36}/g);
      const [first, then] = ORDERS[order](`0b08${hexOf(Uint32Array, left)}`, left === 0);
      afterwards = then;
      return [20, ...pairs.map((pair) => `0b07${pair}`), ...first];
    };
    script.answer = (hex) => {
      board.writes.push(hex);
      if (hex.startsWith("0b82")) return [`0b82${board.loggers[Number(hex.slice(4))] ?? ""}`];
      if (hex === "0383") return ["0383a802"];
      if (hex === "0b85") return [`0b85${hexOf(Uint32Array, board.entries.length)}`];
      if (hex === "0b0a") board.loggers = [];
      if (hex.startsWith("0b06")) {
        left = board.entries.length;
        void send(nextPage());
      }
      if (hex === "0b0e" && passes(hex)) {
        board.unconfirmed--;
        board.entries.splice(0, page);
        void send([...afterwards.splice(0), ...nextPage()]);
      }
      return [];
    };
    return script.link;
  };
  return board;
}
