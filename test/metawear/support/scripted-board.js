// A board that answers what connecting needs, and otherwise sends only what a test tells it to.

import { SimulatedLink } from "../../../dist/simulators/devices/index.js";
import { fromHex, toHex } from "../../support/bytes.js";

const TEXTS = { "2a26": "firmware", "2a24": "model", "2a27": "hardware", "2a29": "manufacturer", "2a25": "serial" };
const NOTIFICATIONS = {
  kind: "ble",
  service: "326a9000-85cb-9195-d9dd-464cfbbae75a",
  characteristic: "326a9006-85cb-9195-d9dd-464cfbbae75a",
};

/**
 * The argument has the form of a board in the vectors. `answer(hex)` returns the packets that answer a write.
 * `link` is the current connection, and `open()` replaces it.
 */
export function scriptedBoard({ deviceInfo, moduleInfo, timeReply }) {
  const board = { writes: [], gattReads: [], answer: () => [] };
  const usualAnswer = (hex) => {
    if (/^..80$/.test(hex)) return [moduleInfo.find((info) => info.startsWith(hex)) ?? hex];
    return hex === "0b84" ? [timeReply] : undefined;
  };
  const peripheral = (notify) => {
    board.notify = (hex, timeMs) => notify(NOTIFICATIONS, fromHex(hex), timeMs);
    return {
      onRead({ characteristic }) {
        const uuid = characteristic.slice(4, 8);
        board.gattReads.push(uuid);
        return new TextEncoder().encode(deviceInfo[TEXTS[uuid]]);
      },
      onWrite(_, bytes) {
        const hex = toHex(bytes);
        board.writes.push(hex);
        const answers = usualAnswer(hex) ?? board.answer(hex);
        const freeSlot = answers.length === 0 && /^0[9b]82/.test(hex) ? [hex.slice(0, 4)] : [];
        for (const packet of [...answers, ...freeSlot]) board.notify(packet);
      },
    };
  };
  board.open = async () => {
    board.link = new SimulatedLink(peripheral);
    return board.link;
  };
  void board.open();
  return board;
}
