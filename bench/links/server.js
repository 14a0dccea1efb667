// A device that answers 01 NN with 81 NN NN NN. It answers 02 NN with 82 NN, and then hangs up.
// When this file is forked, it runs the server for its parent process.

import { once } from "node:events";
import { createServer } from "node:net";

export async function serve() {
  const server = createServer({ noDelay: true }, (socket) => {
    socket.on("error", () => socket.destroy());
    socket.on("data", ([command, value]) => {
      if (command === 1) socket.write(Uint8Array.of(0x81, value, value, value));
      if (command === 2) socket.end(Uint8Array.of(0x82, value));
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

if (process.send) {
  process.on("disconnect", () => process.exit());
  process.send((await serve()).address().port);
}
