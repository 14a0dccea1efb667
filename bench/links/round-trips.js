import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { Device } from "../../dist/devices/index.js";
import { openLink } from "../../dist/host/index.js";
import { figure, printTable } from "../support/table.js";
import { median } from "../support/timing.js";
import { protocol, withServer } from "./device.js";
import { serve } from "./server.js";

const ROUNDS = 41;
const WARM_UP_ROUNDS = 10;
const TRIPS_PER_TURN = 1000;

/** The smallest client that works: no deadline, no framing, no queue. */
function bareClient(socket) {
  let answer;
  socket.on("data", (bytes) => answer(bytes.readUInt16BE(2)));
  return (key) =>
    new Promise((resolve) => {
      answer = resolve;
      socket.write(Uint8Array.of(1, key));
    });
}

async function tripsPerSecond(ask) {
  const startMs = performance.now();
  for (let trip = 0; trip < TRIPS_PER_TURN; trip++) assert.equal(await ask(trip & 255), 257 * (trip & 255));
  return (1000 * TRIPS_PER_TURN) / (performance.now() - startMs);
}

async function compare(port) {
  const socket = connect({ host: "127.0.0.1", port, noDelay: true });
  await once(socket, "connect");
  const device = new Device(protocol, () => openLink(`tcp:127.0.0.1:${port}`));
  const [bare, ours] = [bareClient(socket), async (key) => (await device.send("GET", { key })).values.value];
  const rounds = [];
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    const rates = { bare: await tripsPerSecond(bare), ours: await tripsPerSecond(ours) };
    if (round >= 0) rounds.push(rates);
  }
  socket.destroy();
  await device.close();
  const middle = (pick) => median(rounds.map(pick));
  return [
    middle(({ bare }) => bare),
    middle(({ ours }) => ours),
    `${figure(middle(({ bare, ours }) => ours / bare))}×`,
  ];
}

export async function roundTrips() {
  // With the server in this process, the socket is fastest, so our own overhead shows most clearly.
  const server = await serve();
  const rows = [["in the same process", ...(await compare(server.address().port))]];
  server.close();
  await withServer(async (port) => rows.push(["in another process", ...(await compare(port))]));
  printTable(`Round trips a second over loopback TCP, median of ${ROUNDS} rounds`, [
    ["Device", "Bare socket", "`device.send`", "Ratio"],
    ...rows,
  ]);
}
