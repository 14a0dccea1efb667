import { FROM_DEVICE, FrameSplitter, TO_DEVICE } from "../../devices/blufi/internal.js";
import type { SimulatedDevice } from "../devices/index.js";
import { serveDevice, type TcpBridge } from "./tcp-bridge.js";

/** Serves a BluFi device on a TCP port. BluFi has no protocol file, but each frame's header gives its length. */
export function serveBlufiOverTcp(device: SimulatedDevice, address = {}): Promise<TcpBridge> {
  return serveDevice(
    device,
    (socket, link) => {
      const splitter = new FrameSplitter();
      socket.on("data", (chunk) => {
        for (const frame of splitter.push(chunk)) link.write(TO_DEVICE, frame).catch(() => socket.destroy());
      });
      return link.subscribe(FROM_DEVICE, (frame) => socket.write(frame));
    },
    address,
  );
}
