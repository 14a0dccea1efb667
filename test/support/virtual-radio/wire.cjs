// HCI packets over a stream, each after its length.

exports.sendPacket = (socket, packet) => {
  socket.write(Buffer.concat([Buffer.of(packet.length & 255, packet.length >> 8), packet]));
};

exports.onPackets = (socket, onPacket) => {
  let pending = Buffer.alloc(0);
  socket.on("data", (chunk) => {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= 2 && pending.length >= 2 + pending.readUInt16LE(0)) {
      const end = 2 + pending.readUInt16LE(0);
      const packet = pending.subarray(2, end);
      pending = pending.subarray(end);
      onPacket(packet);
    }
  });
};
